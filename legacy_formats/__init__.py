"""Fortran's files: card images, free format, tapes, printer listings and namelists."""

from .errors import InputError
from .files import read_text, write_file
from .fixed import CardReader, punch
from .free import FreeReader
from .printer import Printer
from .tape import TapeReader, tape_record

__all__ = [
    "CardReader",
    "FreeReader",
    "InputError",
    "Printer",
    "TapeReader",
    "punch",
    "read_text",
    "tape_record",
    "write_file",
]
