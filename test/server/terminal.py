"""Runs a server on a terminal, sends it SIGHUP, then closes the terminal, and prints how the server ended."""

import os
import pty
import signal
import sys

pid, terminal = pty.fork()
if pid == 0:
    os.execv(sys.argv[1], sys.argv[1:])
signal.signal(signal.SIGALRM, lambda *_: os.kill(pid, signal.SIGKILL))
signal.alarm(90)


def wait_for(words):
    seen = b""
    while words not in seen:
        seen += os.read(terminal, 4096)


wait_for(b"Serving")
os.kill(pid, signal.SIGHUP)
wait_for(b"read only at the start")
os.close(terminal)
print("exit code", os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
