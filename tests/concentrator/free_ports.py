"""Prints two UDP ports that are free on loopback."""

from socket import SOCK_DGRAM, socket

if __name__ == "__main__":
    with socket(type=SOCK_DGRAM) as first, socket(type=SOCK_DGRAM) as second:
        first.bind(("127.0.0.1", 0))
        second.bind(("127.0.0.1", 0))
        print(first.getsockname()[1], second.getsockname()[1])
