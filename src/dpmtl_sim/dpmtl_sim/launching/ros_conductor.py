"""A run's life under `launch`: its logs, its end, its verdict, and no process left behind.

Left to itself, `launch` passes Ctrl-C on only through the terminal, orphans its processes on
SIGTERM, runs on when one of them dies, and exits with 0 whatever happened.
"""

import os
import signal
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from enum import Enum, auto
from pathlib import Path
from typing import Any

from launch.actions import OpaqueFunction, RegisterEventHandler, TimerAction
from launch.event_handlers import OnProcessExit, OnProcessIO, OnProcessStart, OnShutdown

from dpmtl_ros.launching import launch_node, report_failure, stop
from dpmtl_ros.processes import Process
from dpmtl_sim.graph import Run, reaper, up
from dpmtl_sim.graph.supervisor import environment
from dpmtl_sim.recorder.journal import Journal
from dpmtl_sim.recorder.progress import closing_words
from launch import logging

Actions = list[Any]

_RECORDER = "recorder"
_START_LIMIT = 120.0  # s


class Need(Enum):
    """What a process's end means."""

    VITAL = auto()
    """The run ends."""
    EXTRA = auto()
    """The run goes on."""
    WINDOW = auto()
    """The run goes on; after the mission, the launch lasts as long as a window does."""


def say(text: str) -> None:
    """Tell the user."""
    logging.get_logger("dpmtl").info(text)


class Conductor:
    """Makes each process's action, and answers their events. It closes `held` at the end.

    Without `shutdown_launch`, the run's end stops the run's own processes and no others.
    """

    def __init__(self, run: Run, held: ExitStack, *, shutdown_launch: bool) -> None:
        self._run, self._held, self._shutdown_launch = run, held, shutdown_launch
        self._reaper = reaper.Reaper(run.scratch)
        held.callback(self._reaper.close)
        self._watched: dict[Any, tuple[str, Need]] = {}
        self._running: dict[object, int] = {}
        self._cues: dict[str, tuple[str, Actions]] = {}
        self._deadlines: list[TimerAction] = []
        self._summary: Mapping[str, Any] | None = None
        self._ending = self._closed = False
        (run.out / "logs").mkdir(exist_ok=True)

    def handlers(self) -> Actions:
        """To be listed before any process."""
        handlers = (
            OnProcessStart(on_start=self._on_start),
            OnProcessIO(on_stdout=self._on_output, on_stderr=self._on_output),
            OnProcessExit(on_exit=self._on_exit),
            OnShutdown(on_shutdown=self._on_shutdown),
        )
        return [RegisterEventHandler(handler) for handler in handlers]

    def node(self, process: Process, need: Need = Need.VITAL) -> Any:
        """The action for one of dpmtl's nodes."""
        return self.action(process.name, need, launch_node, process=process)

    def action(self, label: str, need: Need, make: Callable[..., Any], **options: Any) -> Any:
        """`make(**options)`, on the private domain, with its output in the run folder."""
        run = self._run
        action = make(
            # In a process group of its own, as under `dpmtl up`: one signal reaches its children.
            prefix="setsid",
            output={"both": "log"},
            sigterm_timeout=str(reaper.GRACE if label == _RECORDER else 5),
            additional_env=environment()
            | {
                "ROS_DOMAIN_ID": str(run.domains.private),
                "ROS_LOG_DIR": str(run.scratch / "ros_log"),
                "GZ_PARTITION": run.mission,
                "GZ_IP": "127.0.0.1",
            },
            **options,
        )
        self._watched[action] = label, need
        self._log(label).write_bytes(b"")
        return action

    def after(self, label: str, words: str, actions: Actions, otherwise: str) -> Any:
        """Hold `actions` back until a process prints `words`; end the run if it never does."""
        self._cues[label] = words, actions

        def give_up(_: object) -> Actions:
            reason = f"{otherwise} within {_START_LIMIT:g} s (see {self._log(label).parent})"
            return self._end(reason) if label in self._cues else []

        deadline = TimerAction(period=_START_LIMIT, actions=[OpaqueFunction(function=give_up)])
        self._deadlines.append(deadline)
        return deadline

    def _log(self, label: str) -> Path:
        return self._run.out / "logs" / f"{label}.log"

    def _on_start(self, event: Any, _: object) -> None:
        if event.action in self._watched and not self._closed:
            self._running[event.action] = event.pid
            self._reaper.tell(f"+{event.pid}")
            logging.get_logger(event.process_name).addFilter(self._is_news)
            if self._ending:  # Ctrl-C came while it was being started
                with suppress(ProcessLookupError):
                    os.kill(event.pid, signal.SIGINT)

    def _is_news(self, record: Any) -> bool:
        """`launch` reports a process that is stopped before it is fully up as having died."""
        return not (self._ending and record.getMessage().startswith("process has died"))

    def _on_output(self, event: Any) -> Actions:
        if event.action not in self._watched:
            return []
        label, _ = self._watched[event.action]
        with self._log(label).open("ab") as log:
            log.write(event.text)
        if label == _RECORDER and event.from_stderr and not self._ending:  # the run's progress
            for line in event.text.decode(errors="replace").strip().splitlines():
                say(line)
        if label in self._cues and self._cues[label][0].encode() in self._log(label).read_bytes():
            words, actions = self._cues.pop(label)
            say(words)
            return actions
        return []

    def _on_exit(self, event: Any, _: object) -> Actions:
        if self._running.pop(event.action, None) is None:
            return []
        reaper.signal_group(event.pid, signal.SIGKILL)
        self._reaper.tell(f"-{event.pid}")
        label, need = self._watched[event.action]
        if self._ending:
            return self._close_when_empty()
        death = up.death(label, event.returncode, self._log(label))
        if label == _RECORDER and event.returncode == 0:
            self._report()
        elif need is Need.VITAL:
            return self._end(death)
        elif event.returncode and self._summary is None:
            say(f"The run goes on, though {death}")
        elif need is Need.WINDOW and self._summary is None:  # also how Gazebo's fails to open
            say(f"The run goes on without {label}, which has closed (see {self._log(label)}).")
        if self._summary is None:
            return []
        if any(self._watched[action][1] is Need.WINDOW for action in self._running):
            say("The mission is over. Close the windows, or press Ctrl-C.")
            return []
        return self._end("")

    def _end(self, fault: str) -> Actions:
        if fault:
            logging.get_logger("dpmtl").error(f"Ending the run: {fault}")
        self._note_end(fault)
        reason = fault or "the mission is over"
        ending = stop(list(self._watched), reason, shutdown_launch=self._shutdown_launch)
        return [ending, *self._close_when_empty()]

    def _on_shutdown(self, event: Any, context: Any) -> Actions:
        self._note_end("Ctrl-C" if event.due_to_sigint else event.reason)
        if event.due_to_sigint and not context.noninteractive:  # else `launch` sends it
            for group in self._running.values():
                reaper.signal_group(group, signal.SIGINT)
        return self._close_when_empty()

    def _note_end(self, reason: str) -> None:
        if not self._ending:
            self._ending = True
            self._cues.clear()
            for deadline in self._deadlines:
                deadline.cancel()
            if self._summary is None:
                Journal(self._run.out, self._run.mission).add_interruption(reason)

    def _report(self) -> Mapping[str, Any]:
        if self._summary is None:
            self._summary = up.collect(self._run)
            say(f"\n{closing_words(self._summary, self._run.out)}")
        return self._summary

    def _close_when_empty(self) -> Actions:
        lives = (action.get_asyncio_future() for action in self._watched)
        if self._closed or self._running or any(life and not life.done() for life in lives):
            return []
        self._closed = True
        return [OpaqueFunction(function=self._close)]

    def _close(self, context: Any) -> None:
        with self._held:
            if not self._report()["satisfied"]:
                report_failure(context, f"The mission was not satisfied; see {self._run.out}")
