"""Fu and Fu's cascade of CRFs, for entities inside entities."""
