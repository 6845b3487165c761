"""Systems of parts: block diagrams, fault trees, Markov models, availability and load sharing."""

from engine.systems.availability_measures import AvailabilityRequest, AvailabilityResult, availability
from engine.systems.block_diagrams import BlockDiagramResult, block_diagram
from engine.systems.diagram_request import BlockDiagramRequest
from engine.systems.fault_tree_request import FaultTreeRequest
from engine.systems.fault_trees import FaultTreeResult, fault_tree
from engine.systems.load_sharing_model import LoadSharingRequest, LoadSharingResult, load_sharing
from engine.systems.markov_chains import MarkovRequest, MarkovResult, markov
from engine.systems.order_statistics_model import OrderStatisticsRequest, OrderStatisticsResult, order_statistics

__all__ = [
    "AvailabilityRequest",
    "AvailabilityResult",
    "BlockDiagramRequest",
    "BlockDiagramResult",
    "FaultTreeRequest",
    "FaultTreeResult",
    "LoadSharingRequest",
    "LoadSharingResult",
    "MarkovRequest",
    "MarkovResult",
    "OrderStatisticsRequest",
    "OrderStatisticsResult",
    "availability",
    "block_diagram",
    "fault_tree",
    "load_sharing",
    "markov",
    "order_statistics",
]
