"""Where each public name lives. The package imports this on first use."""

# ruff: noqa: F401
from .arrays.cards import NetworkCards, Parameters, read_cards, read_parameters
from .arrays.deck import Deck, read_deck
from .arrays.tape import Tape, read_tape
from .assemb import assemble
from .core.costs import MEREDITH, THESIS, Costs, banded_rates
from .core.errors import Infeasible, InputError
from .core.ground import Ground
from .core.hydraulics import Bore, ColebrookWhite, Hydraulics, Manning
from .core.rainfall import Rain
from .core.result import Design, Manhole, Pipe, Violation
from .core.scheme import Branch, CrossDrains, Manholes, Obstruction, PipeClass, Scheme
from .crossvar import run_crossvar
from .design.check import check
from .design.multicon import multicon
from .design.multicon.layout import Layout, Source, check_layout, read_layout
from .design.multicon.terrain import Terrain
from .design.optimise import conventional, optimise
from .design.reader import read_scheme
from .design.sweep import regret, sweep
from .dpo import run_dpo
from .mod import run_mod
from .modex import Placement, run_modex
from .output.results import read_design
from .output.schedule import schedule
from .sort import run_sort
from .swmm.model import SwmmModel
from .thesis import run_thesis
from .thesis.dddp import dddp
from .thesis.networks import cross_drain_cost
from .thesis.searches import fibonacci_search, polytope_search
from .writing import write_design
