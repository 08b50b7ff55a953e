"""Starts the installed app, and asks for its page at the address that it prints."""

import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

with subprocess.Popen([sys.argv[1], "app", "--no-browser"], stdout=subprocess.PIPE, text=True) as app:
    try:
        address = app.stdout.readline().split()[-1]
        assert address.startswith("http://127.0.0.1:"), address
        page = build_opener(ProxyHandler({})).open(address, timeout=120).read().decode()
        assert "bufferopt" in page, page[:500]
    finally:
        app.terminate()
print("The wheel serves the app.")
