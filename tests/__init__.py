import os

# This runs before any test module can import a library that reports on its users.
for _switch in ("ORT_DISABLE_TELEMETRY", "HF_HUB_DISABLE_TELEMETRY"):
    os.environ.setdefault(_switch, "1")
os.environ.setdefault("SE_AVOID_STATS", "true")  # Selenium Manager
