from collections.abc import Callable

class Heartbeat:
    def __init__(self, callback: Callable[[], None]) -> None: ...
