"""Find the statements on which the graded names depend."""

from collections import defaultdict
from collections.abc import Iterable

from course.grading.names import Names
from course.grading.statements import Statement

_PROCESS = {"os", "sys", "warnings"}  # a setting of these can affect any answer


class Dependencies:
    """What each statement reads and writes, by itself and through the functions that it calls.

    Statements are known by their places in the list.
    """

    def __init__(self, statements: list[Statement]) -> None:
        self.statements = statements
        self.names = [_names(statement) for statement in statements]
        self.reads: list[set[str]] = []
        self.writes: list[set[str]] = []
        self._uses: defaultdict[str, set[str]] = defaultdict(set)  # if the name's value is called
        effects: defaultdict[str, set[str]] = defaultdict(set)
        aliases: defaultdict[str, set[str]] = defaultdict(set)
        fixed: set[str] = set()
        for names in self.names:
            fixed = (fixed - names.binds) | names.fixed
            for alias, owner in names.aliases:
                aliases[alias].add(owner)
                aliases[owner].add(alias)
            reads, changes = set(names.reads), set(names.may_change)
            if names.works:
                reads = _closure(reads | names.later_reads, self._uses)
                changes = changes.union(names.later_changes, *(effects[name] for name in reads))
            writes = names.binds | _closure(names.changes, aliases)
            writes |= _closure(changes - fixed, aliases) - fixed
            uses = names.later_reads.union(*(self._uses[name] for name in names.reads))
            changed = names.later_changes.union(*(effects[name] for name in names.reads))
            for name in names.binds | ((names.changes | names.may_change) - fixed):
                self._uses[name] |= uses
                effects[name] |= changed
            self.reads.append(reads)
            self.writes.append(writes)

    def needed(self, graded: Iterable[str], without: Iterable[int] = ()) -> set[int]:
        """Return the statements that may affect the last values of the `graded` names.

        Every earlier definition of a name is kept, since a later one may fail.
        """
        wanted, found = _closure({*graded, *_PROCESS}, self._uses), set()
        for k in sorted(set(range(len(self.names))) - set(without), reverse=True):
            if self.writes[k] & wanted or self.names[k].opaque:
                found.add(k)
                wanted |= self.reads[k]
        return found

    def reordered(self, graded: Iterable[str]) -> list[int]:
        """Return the needed statements, each put off until the names that it reads are defined.

        The definitions of one name keep their order, so the last one still counts.
        """
        wanted = set(graded)
        while more := self._read_too_soon(sorted(self.needed(wanted))) - wanted:
            wanted |= more
        waiting, order, defined = sorted(self.needed(wanted)), list[int](), set[str]()
        while waiting:
            undefined = set().union(*(self.names[k].binds for k in waiting)) - defined
            put_off: list[int] = []
            unfinished: set[str] = set()  # names that a statement in `put_off` has yet to write
            for k in waiting:
                binds = self.names[k].binds
                too_soon = self.reads[k] & undefined - defined - binds
                if too_soon or unfinished & (self.reads[k] | self.writes[k]):
                    put_off.append(k)
                    unfinished |= binds | (self.writes[k] & defined)
                else:
                    order.append(k)
                    defined |= binds
            if put_off == waiting:  # they wait for one another
                order.append(put_off.pop(0))
                defined |= self.names[order[-1]].binds
            waiting = put_off
        return order

    def _read_too_soon(self, statements: list[int]) -> set[str]:
        defined: set[str] = set()
        found: set[str] = set()
        for k in statements:
            found |= self.reads[k] - defined - self.names[k].binds
            defined |= self.names[k].binds
        return found

    def overriding(self) -> set[int]:
        """Return the statements that may spoil an answer, and that the handouts let us leave out.

        An optional statement may not change what an ordinary one has defined, nor an experiment
        what any other cell has.
        """
        ordinary: set[str] = set()
        first_cell: dict[str, str] = {}
        found = set()
        for k, statement in enumerate(self.statements):
            places = {first_cell.get(name, statement.place) for name in self.writes[k]}
            if not statement.optional:
                ordinary |= self.names[k].binds
            elif self.writes[k] & ordinary or (statement.announced and places - {statement.place}):
                found.add(k)
            first_cell = dict.fromkeys(self.names[k].binds, statement.place) | first_cell
        return found


def _names(statement: Statement) -> Names:
    try:
        return Names([statement.node])
    except RecursionError:  # a sum of hundreds of terms
        unknown = Names([])
        unknown.opaque = True
        return unknown


def _closure(names: set[str], links: dict[str, set[str]]) -> set[str]:
    found = set(names)
    while more := set().union(*(links.get(name, ()) for name in found)) - found:
        found |= more
    return found
