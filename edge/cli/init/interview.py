"""`kinegate init` by questions on standard error, each repeated until its answer is valid. A flag replaces one."""

import getpass
import sys
from collections.abc import Callable, Mapping
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from edge.cli import scan
from edge.cli.init.flags import (
    Flags,
    Settings,
    apply_names_and_sides,
    assemble,
    given_broker,
    given_devices,
    new_phone,
    sensor_at,
)
from edge.cli.output import print_message
from edge.config.broker import host_and_port
from edge.config.section import Name
from edge.config.sensors import checked_address
from firmware_bridge import ble
from firmware_bridge.sensors import CODECS
from protocols.errors import KinegateError
from protocols.samples import ON_ARM, checked_height

PLACEMENTS = {
    "lower_back": "On a belt, at the lower back (best for walking, turning and balance)",
    "pocket": "In a trouser pocket",
    "wrist": "On a wrist (for tremor and hand tasks)",
    "hand": "On a hand, or held in it",
}
PHONES = {
    "android": 'An Android phone, or an iPhone with "Standardise Units & Frames" turned on in the app',
    "ios": 'An iPhone with "Standardise Units & Frames" turned off',
}
OTHER_WAYS = {"phone": "A phone, with the Sensor Logger app", "address": "Type an address", "again": "Scan again"}

MAX_ANSWER_CHARACTERS = 4096  # A terminal's own limit.
_NO_ANSWER = "no answer came, and nothing was written: run `kinegate init` in a terminal, or give it --placement"

Answer = TypeVar("Answer")


def settings_from_interview(flags: Flags) -> Settings:
    print_message("This sets Kinegate up for one wearer. Nothing is written until the end, and Ctrl-C stops it.")
    devices: list[Settings] = []
    for device in given_devices(flags):
        devices.append(_placed(device, devices, flags))
    if not devices:
        nearby = _scan()
        while not devices or confirm("Does the same person wear another sensor?"):
            devices.append(_placed(_pick(nearby, devices), devices, flags))
    apply_names_and_sides(flags, devices)
    height_m, person = flags.height_m, flags.person
    if height_m is None and any(device["placement"] not in ON_ARM for device in devices):
        height_m = ask_optional("The wearer's height in metres, for walking speed", _height_m)
    if person is None:
        question = "A code for the wearer, which is published, so not a real name"
        person = ask(question, _name, "P01") if len(devices) > 1 else ask_optional(question, _name)
    for device in devices:
        device.update(height_m=height_m, person=person)
    return assemble(flags, devices, given_broker(flags) if flags.broker else _broker(flags))


def _scan() -> list[ble.Nearby]:
    print_message("Looking for sensors. Wake yours, and keep it near.")
    try:
        nearby = scan.listen()
    except KinegateError as error:  # A phone or a typed address needs no Bluetooth yet.
        print_message(f"Cannot look: {error}.")
        return []
    if not any(device.make for device in nearby):
        print_message(f"Kinegate {scan.no_sensor_message(nearby)}.")
    return [device for device in nearby if device.make]


def _pick(nearby: list[ble.Nearby], taken: list[Settings]) -> Settings:
    """Ask for a sensor or phone that is not `taken`, and return its settings. A new scan refills `nearby`."""
    used = {device.get("address") for device in taken}

    def unused_address(text: str) -> str:
        if (address := checked_address(text)) in used:
            raise ValueError("that sensor is set up already: give another")
        return address

    while True:
        free = {device.address.lower(): device for device in nearby if device.address.upper() not in used}
        lines = scan.table(list(free.values()))[1:]
        match choice := choose("Which sensor", dict(zip(free, lines, strict=True)) | OTHER_WAYS):
            case "again":
                nearby[:] = _scan()
            case "phone":
                return new_phone(choose("Which phone", PHONES), 1 + sum("token" in device for device in taken))
            case "address":
                address = ask("Its Bluetooth address", unused_address)
                return sensor_at(address, choose("Which make", {make: make for make in CODECS}))
            case _:
                return sensor_at(free[choice].address.upper(), str(free[choice].make))


def _placed(device: Settings, others: list[Settings], flags: Flags) -> Settings:
    def unused_name(text: str) -> str:
        if any(other["name"] == text for other in others):
            raise ValueError("another sensor has that name: give this one its own")
        return _name(text)

    free_sides = {side: side.title() for side in ("left", "right") if all(o.get("side") != side for o in others)}
    placements = {key: text for key, text in PLACEMENTS.items() if free_sides or key not in ON_ARM}
    device["placement"] = choose(f"Where is {device['name']} worn", placements)
    if device["placement"] in ON_ARM and not flags.sides:
        device["side"] = choose("On which side", free_sides)
    if not flags.names:
        device["name"] = ask("A short name for it", unused_name, device["name"])
    return device


def _broker(flags: Flags) -> Settings:
    print_message("Results go to an MQTT broker. If you have none, skip this, and Kinegate runs its own.")
    url = ask_optional("Your broker's address", _url)
    username = url and (flags.username or ask_optional("Its username", str))
    return {"url": url, "username": username, "password": (username and ask_secret("Its password")) or None}


def _name(text: str) -> str:
    return TypeAdapter(Name).validate_python(text)


def _height_m(text: str) -> float:
    try:
        number = float(text.lower().removesuffix("m").replace(",", "."))
    except ValueError:
        raise ValueError("write it in metres, like 1.72") from None
    return checked_height(number)


def _url(text: str) -> str:
    url = text if "://" in text else f"mqtt://{text}"
    host_and_port(url)
    return url


def ask(question: str, parse: Callable[[str], Answer], default: str = "") -> Answer:
    """Ask until `parse` accepts the answer. It raises `ValueError` with what to type instead."""
    while True:
        print(f"{question}{f' [{default}]' if default else ''}: ", end="", file=sys.stderr, flush=True)
        try:
            return parse(_line().strip() or default)
        except ValueError as error:
            print_message(f"  {reason(error)}")


def ask_optional(question: str, parse: Callable[[str], Answer]) -> Answer | None:
    return ask(f"{question} (Enter to skip)", lambda text: parse(text) if text else None)


def ask_secret(question: str) -> str:
    if not sys.stdin.isatty():
        return ask(question, str)
    try:
        return getpass.getpass(f"{question} (it stays hidden): ")
    except EOFError:
        raise KinegateError(_NO_ANSWER) from None


def choose(question: str, options: Mapping[Answer, str]) -> Answer:
    """Ask for an option by number or name. There is no default, since a wrong placement spoils every measure."""
    answers = {}
    for number, (option, meaning) in enumerate(options.items(), 1):
        print_message(f"  {number}  {meaning}")
        answers[str(number)] = answers[str(option)] = answers[str(option).replace("_", " ")] = option

    def parse(text: str) -> Answer:
        if text.lower() not in answers:
            raise ValueError(f"type a number from 1 to {len(options)}")
        return answers[text.lower()]

    return ask(question, parse)


def confirm(question: str) -> bool:
    def parse(text: str) -> bool:
        if text.lower() not in ("y", "yes", "n", "no"):
            raise ValueError("type yes or no")
        return text.lower().startswith("y")

    return ask(question, parse, "no")


def reason(error: ValueError) -> str:
    if isinstance(error, ValidationError):
        return "; ".join(fault["msg"].removeprefix("Value error, ") for fault in error.errors())
    return str(error)


def _line() -> str:
    line = sys.stdin.readline(MAX_ANSWER_CHARACTERS + 1) if sys.stdin else ""
    if not line or not sys.stdin.isatty():
        print_message("")  # Where a terminal would have shown the Enter.
    if not line:
        raise KinegateError(_NO_ANSWER)
    if len(line) > MAX_ANSWER_CHARACTERS:
        raise KinegateError(f"an answer is over {MAX_ANSWER_CHARACTERS:,} characters long, and nothing was written")
    return line
