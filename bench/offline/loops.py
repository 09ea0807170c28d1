"""The loops of a control-flow graph."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass
class Nest:
    order: list[int]  # a block follows all that lead to it, and a loop's blocks are together
    loops: list[tuple[int, ...]]  # for each block, the headers of its loops, from the outermost


def reverse_postorder(successors: Sequence[Sequence[int]]) -> list[int]:
    seen: set[int] = set()
    finished = []
    stack = [(-1, iter(range(len(successors))))]
    while stack:
        block, rest = stack[-1]
        following = next((other for other in rest if other not in seen), None)
        if following is None:
            finished.append(block)
            stack.pop()
        else:
            seen.add(following)
            stack.append((following, iter(successors[following])))
    return finished[-2::-1]


def find_loops(successors: Sequence[Sequence[int]]) -> Nest:
    """A loop is a strongly connected component. Without its header, it may hold further ones."""
    predecessors: list[list[int]] = [[] for _ in successors]
    for block, targets in enumerate(successors):
        for target in targets:
            predecessors[target].append(block)
    nest = Nest([], [() for _ in successors])

    def divide(blocks: list[int], around: tuple[int, ...]) -> None:
        left = set(blocks)
        for header in blocks:
            if header not in left:
                continue
            left.remove(header)
            component = [header]
            for block in component:
                component += (reaching := left.intersection(predecessors[block]))
                left -= reaching
            cyclic = len(component) > 1 or header in successors[header]
            nest.order.append(header)
            nest.loops[header] = (*around, header) if cyclic else around
            if body := set(component[1:]):
                divide([block for block in blocks if block in body], nest.loops[header])

    divide(reverse_postorder(successors), ())
    return nest
