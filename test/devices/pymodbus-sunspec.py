"""Serves SunSpec models as their JSON definitions lay them out, and prints as JSON what each point should read.

Arguments: the port, the folder of the definitions, and the ids of the models. Each gets a unit, counted from 1.
"""
import json
import random
import struct
import sys
from decimal import Decimal

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartTcpServer

# The format, and the value for "not implemented".
NUMBERS = {
    "int16": ("h", -0x8000), "sunssf": ("h", -0x8000), "pad": ("h", -0x8000), "uint16": ("H", 0xFFFF),
    "enum16": ("H", 0xFFFF), "bitfield16": ("H", 0xFFFF), "count": ("H", 0xFFFF), "uint32": ("I", 0xFFFFFFFF),
    "bitfield32": ("I", 0xFFFFFFFF), "acc32": ("I", 0), "uint64": ("Q", 2**64 - 1), "float32": ("f", float("nan")),
    "acc64": ("Q", 0),
}
REPEATS = 7
chance = random.Random(14)


def raw_of(point):
    kind = point["type"]
    if kind == "sunssf":
        return chance.randrange(-3, 3)
    if kind == "float32":
        return chance.randrange(-99999, 99999) / 100
    if kind == "enum16" and point.get("symbols"):
        return chance.choice([each["value"] for each in point["symbols"] if "RESERVED" not in each["name"]])
    if point.get("access") == "RW" and point.get("symbols"):
        return 1
    top = 2 ** (16 * point["size"])
    return chance.randrange(-top // 2 + 1, 0) if kind == "int16" else chance.randrange(top // 2, top - 1)


def lay_out(points, factors, expected, prefix, lacks):
    """The bytes of one group. Every point whose place `lacks` names is not implemented."""
    factors.update({point["name"]: raw_of(point) for point in points if point["type"] == "sunssf"})
    data = b""
    for place, point in enumerate(points):
        name, kind = point["name"], point["type"]
        if kind == "string":
            expected[prefix + name] = {"value": f"{name}{chance.randrange(1000)}"}
            data += expected[prefix + name]["value"].encode().ljust(point["size"] * 2, b"\0")
            continue
        code, missing = NUMBERS[kind]
        raw = factors[name] if kind == "sunssf" else missing if kind == "pad" or lacks(place) else raw_of(point)
        data += struct.pack(">" + code, raw)
        if kind in ("sunssf", "pad") or lacks(place):
            continue
        exact = Decimal(str(raw)).scaleb(factors[point["sf"]] if "sf" in point else 0)
        is_text = abs(exact) > 2**53 and exact == exact.to_integral() and exact < 2**64
        labels = [each["name"] for each in point.get("symbols", []) if kind == "enum16" and each["value"] == raw]
        expected[prefix + name] = {
            "value": str(int(exact)) if is_text else float(exact),
            # Model 122 gives the available active power the unit of reactive power.
            "unit": "W" if name == "WAval" else point.get("units", "").strip(),
            "label": labels[0] if labels else None,
            "writable": point.get("access") == "RW" and name != "DA",
        }
    return data


def model_of(number, expected, lacks):
    with open(f"{sys.argv[2]}/model_{number}.json", encoding="utf-8") as file:
        group = json.load(file)["group"]
    factors = {}
    data = lay_out(group["points"][2:], factors, expected, "", lacks)
    for inner in group.get("groups", []):
        for count in range(1, REPEATS + 1):
            data += lay_out(inner["points"], factors, expected, f"{inner['name'].capitalize()}{count}_", lacks)
    return struct.pack(">HH", number, len(data) // 2) + data


slaves, everything = {}, []
for number in map(int, sys.argv[3:]):
    for lacks in (lambda place: False, lambda place: place % 3 == 0):
        expected = {}
        data = b"SunS" + model_of(1, expected, lambda place: False) + model_of(number, expected, lacks) + b"\xff\xff\0\0"
        everything.append({"model": number, "unit": len(slaves) + 1, "points": expected})
        words = list(struct.unpack(f">{len(data) // 2}H", data))
        slaves[len(slaves) + 1] = ModbusSlaveContext(hr=ModbusSequentialDataBlock(40000, words), zero_mode=True)
print(json.dumps(everything), flush=True)
StartTcpServer(context=ModbusServerContext(slaves=slaves, single=False), address=("127.0.0.1", int(sys.argv[1])))
