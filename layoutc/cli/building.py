"""The steps that `compile` and `plan` share: check a layout, write its files and say so."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from layoutc.base.saving import recover
from layoutc.cli.output import print_table, printable, status
from layoutc.compiler.design import Design, Summary
from layoutc.files.writing import File, Job, circuit_jobs, write_design
from layoutc.ir import Layout
from layoutc.rules.reporting import RuleError, finding_lines

# Below this size, starting other processes takes about as long as it saves.
_LEAST_QUBITS_TO_FORK = 500


@dataclass(frozen=True)
class Built:
    """A layout that has been written, with its summary and its files."""

    summary: Summary
    passes: bool
    folder: Path
    files: list[Path]

    def as_json(self) -> dict[str, object]:
        written = {"out": str(self.folder), "files": [path.name for path in self.files]}
        return {"ok": self.passes, **self.summary.model_dump(), **written}

    def print(self, first_rows: Iterable[tuple[str, str]] = ()) -> None:
        print(printable(f"{self.summary.name} on {self.summary.target}"))
        print_table([*first_rows, *self.summary.rows()])
        for line in finding_lines(self.summary.findings):
            print(printable(line))
        print(printable(f"Wrote {len(self.files)} files to {self.folder}; open report.html."))


def build(
    layout: Layout,
    folder: Path,
    *,
    exact: bool = False,
    oasis: bool = False,
    masks: bool = False,
    strict: bool = False,
    force: bool = False,
) -> Built:
    recover(folder)
    design = Design(layout, masks=masks)
    with ExitStack() as stack:
        # Half of a large compile goes to the circuits, which need nothing from the other half.
        jobs = circuit_jobs(design, exact=exact) if _is_worth_forking(layout) else ()
        circuits = [stack.enter_context(_in_another_process(job)) for job in jobs]
        also = " and drawing their masks" * masks
        show = stack.enter_context(status(f"checking {len(layout.qubits):,} qubits{also}"))
        passes = design.passes(strict=strict)
        if not passes and not force:
            raise RuleError(design.findings)
        files = write_design(
            design,
            folder,
            exact=exact,
            oasis=oasis,
            force=force,
            strict=strict,
            on_file=lambda name: show(f"writing {name}"),
            circuits=circuits,
        )
    return Built(Summary.of(design), passes, folder, files)


def _is_worth_forking(layout: Layout) -> bool:
    """Only Linux forks safely, and a process that is started afresh would import for too long."""
    if sys.platform != "linux" or len(layout.qubits) < _LEAST_QUBITS_TO_FORK:
        return False
    from layoutc.base.cores import may_start_processes

    return may_start_processes() and len(os.sched_getaffinity(0)) > 1


@contextmanager
def _in_another_process(job: Job) -> Iterator[Job]:
    """Start a job in a forked process, and yield a function that waits for its files.

    A thread would not help, because Stim holds Python's global lock. The other process writes
    nothing to disk. If it fails in any way, this process does the job itself, so that errors are
    raised as they always are.
    """
    import multiprocessing

    def work() -> None:
        with suppress(BaseException):
            receiver.close()
            sender.send(list(job()))

    def fetch() -> Iterable[File]:
        try:
            files: list[File] = receiver.recv()
        except (EOFError, OSError):
            return job()
        return files

    with ExitStack() as stack:
        try:
            receiver, sender = multiprocessing.Pipe(duplex=False)
            stack.enter_context(receiver)
            process = multiprocessing.get_context("fork").Process(target=work, daemon=True)
            with sender:
                process.start()
        except OSError:
            result = job
        else:
            stack.callback(process.join)
            stack.callback(process.kill)
            result = fetch
        yield result
