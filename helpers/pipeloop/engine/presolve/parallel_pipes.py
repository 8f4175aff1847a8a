"""Bundle parallel pipes into links. Their conductances add, so they close no cycle."""

from dataclasses import replace
from math import prod

from pipeloop.engine.model.links import Link, Member
from pipeloop.engine.params import MAX_PIECES


def bundled(arcs: list[tuple[int, int, Member]], several_scenarios: bool) -> tuple[Link, ...]:
    links: list[Link] = []
    between: dict[frozenset[int], list[int]] = {}
    for tail, head, member in arcs:
        parallel = between.setdefault(frozenset((tail, head)), [])
        for index in parallel:
            link = links[index]
            if _can_bundle((*link.members, member), several_scenarios):
                joining = member if tail == link.tail else _reversed(member)
                links[index] = link._replace(members=(*link.members, joining))
                break
        else:
            parallel.append(len(links))
            links.append(Link(int(tail), int(head), (member,)))
    return tuple(links)


def _reversed(member: Member) -> Member:
    return replace(member, sign=-1, flow_min=-member.flow_max, flow_max=-member.flow_min)


def _can_bundle(members: tuple[Member, ...], several_scenarios: bool) -> bool:
    if not all(member.is_plain for member in members):
        return False
    if len({member.group for member in members} - {None}) > 1:
        return False
    mixable = sum(member.mixable for member in members)
    limited = any(member.has_flow_limits for member in members)
    if mixable and (limited or (several_scenarios and mixable > 2)):
        return False
    pieces = prod(len(member.cost) for member in members if member.group is None)
    if several_scenarios:
        return pieces * 2 ** sum(member.closable for member in members) <= MAX_PIECES / 5
    return pieces * max(mixable, 1) <= MAX_PIECES
