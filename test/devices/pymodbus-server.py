"""A Modbus server with units 1 and 2, each with 1000 of every entity. Any other unit stays silent.

Arguments: `tcp` or `rtu+tcp` with a host and a port, or `rtu` with the path of a serial port.
"""
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.device import ModbusDeviceIdentification
from pymodbus.payload import BinaryPayloadBuilder
from pymodbus.server import StartSerialServer, StartTcpServer
from pymodbus.transaction import ModbusRtuFramer, ModbusSocketFramer

SIZE = 1000


def packed(byteorder, wordorder):
    """pymodbus's own idea of a float and a 32-bit integer in that order."""
    builder = BinaryPayloadBuilder(byteorder=byteorder, wordorder=wordorder)
    builder.add_32bit_float(230.125)
    builder.add_32bit_int(-123456789)
    return builder.to_registers()


def unit(number):
    inputs = [word for byte in "><" for order in "><" for word in packed(byte, order)]
    return ModbusSlaveContext(
        co=ModbusSequentialDataBlock(0, [False] * SIZE),
        di=ModbusSequentialDataBlock(0, [address % 3 == 0 for address in range(SIZE)]),
        hr=ModbusSequentialDataBlock(0, [0] * SIZE),
        ir=ModbusSequentialDataBlock(0, inputs + [number * SIZE + address for address in range(len(inputs), SIZE)]),
        zero_mode=True,
    )


framing = sys.argv[1]
settings = {
    "context": ModbusServerContext(slaves={1: unit(1), 2: unit(2)}, single=False),
    "identity": ModbusDeviceIdentification(info={0: "Example", 1: "Meter", 2: "1.0"}),
    "framer": ModbusSocketFramer if framing == "tcp" else ModbusRtuFramer,
    "ignore_missing_slaves": True,
    "broadcast_enable": True,
}
if framing == "rtu":
    StartSerialServer(port=sys.argv[2], baudrate=9600, **settings)
else:
    StartTcpServer(address=(sys.argv[2], int(sys.argv[3])), allow_reuse_address=True, **settings)
