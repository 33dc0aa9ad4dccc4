from ttld.control.capacity.space import SharedSpace
from ttld.control.figures import SpaceFigures

def space_figures(space: SharedSpace, content_types: list[str]) -> SpaceFigures: ...
