from .core.result import Design

__all__ = ["Design"]
