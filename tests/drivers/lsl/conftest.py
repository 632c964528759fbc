from tests.outlets import lab

__all__ = ["lab"]
