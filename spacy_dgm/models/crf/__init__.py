"""One CRF, semi-Markov or linear-chain. The other models are built from it."""
