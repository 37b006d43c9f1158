from matplotlib.figure import Figure

from tuner.analysis.model_slices import Axis
from tuner.report.figures.scales import set_parameter_scale
from tuner.space import load_space


def test_values_that_start_alike_can_be_told_apart():
    domain = load_space("sls").parameters[0].cases[0].domain
    axes = Figure().add_subplot()
    set_parameter_scale(axes, "x", Axis(0, "solver", domain, frozenset(), True))
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert {"walksat", "walksat-vav", "walksat-textbook"} < set(labels)
