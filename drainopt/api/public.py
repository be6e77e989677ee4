"""Where each public name lives. The package imports this on first use."""

# ruff: noqa: F401
from ..assemb import assemble
from ..cards.deck import Deck, read_deck
from ..cards.network import NetworkCards, Parameters, read_cards, read_parameters
from ..cards.tape import Tape, read_tape
from ..crossvar import run_crossvar
from ..dpo import run_dpo
from ..inputs.results import read_design
from ..layout.multicon import multicon
from ..layout.multicon.sources import Layout, check_layout, read_layout
from ..layout.streets import design_streets, read_streets
from ..mod import run_mod
from ..model.branch import Branch, CrossDrains, Obstruction
from ..model.costs import FARRAR, MEREDITH, THESIS, WILSON, Costs, banded_rates
from ..model.design import Design, Manhole, Pipe, Violation
from ..model.errors import Infeasible, InputError
from ..model.ground import Ground
from ..model.hydraulics import Bore, ColebrookWhite, Hydraulics, Manning
from ..model.lift_stations import LiftStation, LiftStations
from ..model.pipe_class import Manholes, PipeClass
from ..model.rainfall import Rain
from ..model.scheme import Scheme
from ..model.sources import Source
from ..model.storms import FlowLimit, Storage, Storm
from ..modex import Placement, run_modex
from ..output.schedule import schedule
from ..renewal.model import SwmmModel
from ..sort import run_sort
from ..terrain.points import Terrain
from ..thesis import run_thesis
from ..thesis.dddp import dddp
from ..thesis.networks import cross_drain_cost
from ..thesis.searches import fibonacci_search, polytope_search
from .converting import convert
from .designing import check, conventional, optimise
from .opening import read_scheme
from .sweeping import regret, sweep
from .writing import write_design
