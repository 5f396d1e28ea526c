"""Put entities into a tree and make it binary, and take both out of a tree that a chart gives."""

from functools import partial

from . import repairs
from .repairs import Undo, crosses
from .tree import Entity, Mark, Tree

NAMED_ENTITY = "NamedEntity"
# No label in a bracketed string has a space, so these cannot be mistaken for a user's.
_REST = "@ "


def drop_crossing(tree: Tree, entities: list[Entity]) -> Undo:
    """Also all but the first label of a span: a node has one type."""
    before, spans = list(entities), tree.spans() if entities else {}
    firsts = {entity[:2]: entity for entity in reversed(before)}
    entities[:] = [e for e in before if firsts[e[:2]] == e and not crosses(spans, *e[:2])]
    return partial(entities.__setitem__, slice(None), before)


def add_entity_nodes(tree: Tree, entities: list[Entity]) -> Undo:
    """Give a node of its own to each entity that is only some of the children of a node."""
    for start, end, _ in entities:
        spans = tree.spans()
        if (start, end) not in spans.values():
            parent = next(node for node, (s, e) in spans.items() if s <= start and end <= e)
            own = [k for k, c in enumerate(parent.children) if start <= spans[c][0] < end]
            before, after = parent.children[: own[0]], parent.children[own[-1] + 1 :]
            inside = Tree(NAMED_ENTITY, parent.children[own[0] : own[-1] + 1])
            parent.children = [*before, inside, *after]
    return partial(remove_entity_nodes, tree)


def remove_entity_nodes(tree: Tree) -> None:
    _dissolve(tree, NAMED_ENTITY)


def augment(tree: Tree, entities: list[Entity]) -> Undo:
    """Mark the highest node of each entity as its root, and all below it as inner nodes."""
    if entities:
        spans, waiting = tree.spans(), {(start, end): label for start, end, label in entities}
        for node in tree.nodes():
            if spans[node] in waiting:
                node.mark = Mark(waiting.pop(spans[node]), is_root=True)
            for child in node.children if node.mark else ():
                child.mark = node.mark and Mark(node.mark.label, is_root=False)
        entities.clear()
    return lambda: entities.extend(take_entities(tree))


def take_entities(tree: Tree) -> list[Entity]:
    """Remove the marks. Returns the entities, each before those that it holds."""
    spans, entities = tree.spans(), []
    for node in tree.nodes():
        if node.mark and node.mark.is_root:
            entities.append((*spans[node], node.mark.label))
        node.mark = None
    return entities


def binarise(tree: Tree, entities: list[Entity]) -> Undo:
    """A → B C D becomes A → B @A and @A → C D."""
    for node in list(tree.nodes()):
        mark = node.mark and Mark(node.mark.label, is_root=False)
        while len(node.children) > 2:
            rest = Tree(_REST + node.label, node.children[-2:], mark=mark)
            node.children = [*node.children[:-2], rest]
    return partial(unbinarise, tree)


def unbinarise(tree: Tree) -> None:
    _dissolve(tree, _REST)


def is_bracket(label: str) -> bool:
    """Whether a node with this label is still there when the preparation is undone."""
    return not label.startswith((_REST, NAMED_ENTITY))


def _dissolve(tree: Tree, prefix: str) -> None:
    for node in reversed(list(tree.nodes())):
        node.children = [
            own
            for child in node.children
            for own in (
                child.children if child.children and child.label.startswith(prefix) else [child]
            )
        ]


STEPS = (
    repairs.normalise,
    repairs.trim_periods,
    repairs.free_modifiers,
    repairs.mark_possessives,
    drop_crossing,
    add_entity_nodes,
    augment,
    binarise,
)


def prepare(tree: Tree, entities: list[Entity]) -> None:
    """`entities` come each before those that it holds, and move into the tree."""
    for step in STEPS:
        step(tree, entities)


def restore(tree: Tree) -> None:
    """For a predicted tree. The repairs stay, since without them entities would cross brackets."""
    unbinarise(tree)
    remove_entity_nodes(tree)
    repairs.unmark_possessives(tree)
