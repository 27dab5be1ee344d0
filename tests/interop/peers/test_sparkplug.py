"""Sparkplug B against Google's protobuf, with pysparkplug's descriptor and its datatypes."""

import json
import socket
import struct
import time

import paho.mqtt.client as paho
import pytest
from pysparkplug import DataType
from pysparkplug._protobuf.sparkplug_b_pb2 import Payload

from rig import LEITSTAND, free_port, mosquitto, run, signal, wait_for
from stations import Station, broker_keys


class Tap:
    """Hears all at a broker, and speaks as a node or a host of another maker."""

    def __init__(self, port):
        self.port, self.heard, self.seq = port, [], 0
        self.client = paho.Client()
        self.client.on_message = lambda _client, _data, message: self.heard.append(message)
        self.client.connect("127.0.0.1", port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.subscribe("spBv1.0/#", qos=1)
        self.client.loop_start()
        self.client.publish("ready", qos=1).wait_for_publish()

    def on(self, topic, count=1):
        def found():
            return [it for it in self.heard if it.topic == f"spBv1.0/{topic}"]

        wait_for(f"{count} on {topic}", lambda: len(found()) >= count, pause=0.002)
        return found()

    def payloads(self, topic, count=1):
        return [Payload.FromString(it.payload) for it in self.on(topic, count)]

    def send(self, topic, *metrics, skip=0):
        self.seq = 0 if "NBIRTH" in topic else (self.seq + 1 + skip) % 256
        payload = Payload(timestamp=int(time.time() * 1000), metrics=metrics)
        if "CMD" not in topic and "NDEATH" not in topic:
            payload.seq = self.seq
        self.client.publish(f"spBv1.0/{topic}", payload.SerializeToString())

    def state(self, online, timestamp):
        state = json.dumps({"online": online, "timestamp": timestamp})
        self.client.publish("spBv1.0/STATE/scada", state, qos=1, retain=True).wait_for_publish()


@pytest.fixture
def tap(tmp_path):
    port = free_port()
    with mosquitto(tmp_path, port, "allow_anonymous true", "set_tcp_nodelay true"):
        tap = Tap(port)
        yield tap
        tap.client.loop_stop()


def metric(kind, value, **keys):
    datatype = DataType[kind]
    return Payload.Metric(datatype=datatype, **{datatype.field: datatype.encode(value)}, **keys)


def value_of(metric, datatype=None):
    datatype = DataType(datatype or metric.datatype)
    return datatype.decode(getattr(metric, datatype.field))


def properties(metric):
    values = [getattr(it, it.WhichOneof("value")) for it in metric.properties.values]
    return dict(zip(metric.properties.keys, values, strict=True))


def named(payload):
    return {it.name: it for it in payload.metrics}


EDGE = """
    signal.pump.speed = { type = 'float', unit = '1/min', text = 'Speed', range = [0, 3000], initial = 0.1 }
    signal.pump.mode = { type = 'int', states = ['Off', 'On'], interlock = { when = 'pump.on', reason = 'it is locked' } }
    signal.pump.on = { type = 'bool', initial = true }
    signal.pump.count = { type = 'int', initial = -9007199254740993 }
    signal.pump.note = { type = 'text', initial = 'läuft' }
    signal.pump.curve = { type = 'array', initial = [1.5, -2] }
    signal.pump.lab = { type = 'float', source = { device = 'prokon', laboratory = true } }
    signal.secret.type = 'int'
"""
NODE = (
    "edge = { group = 'G', node = 'N', signals = ['pump'], writable = ['pump.speed', 'pump.mode']"
)


def test_what_an_edge_node_says(tmp_path, tap):
    keys = broker_keys(tap.port) + NODE + ", primary_host = 'scada', store_and_forward = true }"
    tap.state(False, 1)
    with Station(tmp_path / "edge", EDGE + keys) as edge:
        edge.await_log("host.scada raised")
        edge.write("pump.speed", "77")
        edge.write("pump.speed", "0.1")
        edge.await_log("pump.speed command written", 2)
        assert not [it for it in tap.heard if "/G/" in it.topic]
        tap.state(True, 5)

        [birth] = tap.payloads("G/NBIRTH/N")
        metrics = named(birth)
        assert birth.HasField("seq") and birth.seq == 0 and birth.HasField("timestamp")
        assert all(it.HasField("timestamp") and it.datatype for it in birth.metrics)
        times = [it.timestamp for it in birth.metrics]
        assert times == sorted(times)
        assert "secret" not in metrics and not metrics["Node Control/Rebirth"].HasField("alias")
        aliases = [it.alias for it in birth.metrics if it.HasField("alias")]
        assert len(set(aliases)) == len(aliases) == len(birth.metrics) - 2
        for name, kind, value in [
            ("bdSeq", "INT64", 0),
            ("Node Control/Rebirth", "BOOLEAN", False),
            ("pump/speed", "DOUBLE", 0.1),
            ("pump/on", "BOOLEAN", True),
            ("pump/count", "INT64", -9007199254740993),
            ("pump/note", "STRING", "läuft"),
        ]:
            assert (DataType(metrics[name].datatype).name, value_of(metrics[name])) == (kind, value)
        assert list(value_of(metrics["pump/curve"])) == [1.5, -2]
        speed, lab = metrics["pump/speed"], metrics["pump/lab"]
        wanted = {"engUnit": "1/min", "engLow": 0, "engHigh": 3000, "Quality": 192}
        assert wanted.items() <= properties(speed).items()
        assert lab.is_null and lab.WhichOneof("value") is None and properties(lab)["Quality"] == 0

        def speeds(is_historical):
            metrics = [it for data in tap.payloads("G/NDATA/N") for it in data.metrics]
            own = [it for it in metrics if it.alias == speed.alias]
            return [it.double_value for it in own if it.is_historical == is_historical]

        wait_for("the history", lambda: speeds(True) == [0.1, 77, 0.1])

        # A stale will and bad input change nothing, and only what is listed is written.
        tap.state(False, 4)
        tap.client.publish("spBv1.0/G/NCMD/N", b"\xff\xff")
        tap.send("G/NCMD/N", metric("BOOLEAN", False, name="pump/on"))
        before = len(tap.on("G/NDATA/N"))
        for value in range(1, 301):
            tap.send("G/NCMD/N", metric("DOUBLE", value, alias=speed.alias))
            tap.on("G/NDATA/N", before + value)
        assert speeds(False) == list(range(1, 301))
        assert "pump.on command" not in edge.log()
        data = tap.payloads("G/NDATA/N")
        assert [it.seq for it in data] == [it % 256 for it in range(1, len(data) + 1)]
        assert not any(it.name or it.datatype for payload in data for it in payload.metrics)

        tap.send("G/NCMD/N", metric("BOOLEAN", True, name="Node Control/Rebirth"))
        again = tap.payloads("G/NBIRTH/N", 2)[1]
        assert (again.seq, value_of(named(again)["bdSeq"])) == (0, 0)
        # A host that asks for a birth may have missed the history too.
        wait_for("the history again", lambda: speeds(True)[3:] == [0.1, 77, 0.1, *range(1, 301)])

        # It dies with its primary host, by its will, and at a clean stop.
        tap.state(False, 5)
        tap.on("G/NDEATH/N")
        tap.state(True, 6)
        tap.on("G/NBIRTH/N", 3)
        edge.kill()
        edge.start()
        tap.on("G/NBIRTH/N", 4)
        edge.stop()
    deaths, births = tap.payloads("G/NDEATH/N", 3), tap.payloads("G/NBIRTH/N")
    assert [value_of(named(it)["bdSeq"]) for it in births] == [0, 0, 1, 2]
    assert [value_of(named(it)["bdSeq"]) for it in deaths] == [0, 1, 2]
    assert not any(it.HasField("seq") for it in deaths)
    assert {it.qos for it in tap.on("G/NDEATH/N")} == {1}
    assert {it.qos for it in tap.on("G/NBIRTH/N") + tap.on("G/NDATA/N")} == {0}
    late = Tap(tap.port)
    late.state(False, 7)
    late.on("STATE/scada", 2)
    assert {it.topic for it in late.heard} == {"spBv1.0/STATE/scada"}, "nothing else is retained"


def test_an_edge_node_misses_an_unknown_host_and_then_sends_it_piece_after_piece(tmp_path, tap):
    keys = broker_keys(tap.port) + NODE + ", primary_host = 'scada', store_and_forward = true }"
    notes = [letter * 60_000 for letter in "abcdefgh"]
    with Station(tmp_path / "edge", EDGE + keys) as edge:
        for count, note in enumerate(notes, 1):
            edge.write("pump.note", note)
            edge.await_log("pump.note command written", count)
        edge.await_log("the broker knows nothing of it")
        assert "host.scada raised" in edge.log()
        tap.state(True, 1)
        edge.await_log("host.scada cleared")
        pieces = tap.payloads("G/NDATA/N", 2)
        texts = [it.string_value for piece in pieces for it in piece.metrics if it.string_value]
        assert texts == ["läuft", *notes]


def test_the_tool_prints_signals_through_which_commands_reach_the_edge(tmp_path, tap):
    with Station(tmp_path / "edge", EDGE + broker_keys(tap.port) + NODE + " }") as edge:
        tap.on("G/NBIRTH/N")
        options = ["--node", "G/N", "--device", "d", "--for", "2s"]
        text = run(LEITSTAND, "mqtt", "births", f"127.0.0.1:{tap.port}", *options)
        assert 'text = "Speed"\nunit = "1/min"\nrange = [0.0, 3000.0]\n' in text
        assert 'states = ["Off", "On"]' in text and text.count("writable = true") == 2
        text = text.replace('"pump/on" }', '"pump/on", writable = true }')
        text = text.replace('unit = "1/min"', 'unit = "Hz"').replace('"text"', '"int"')
        keys = broker_keys(tap.port) + "host.id = 'centre'\n"
        with Station(tmp_path / "centre", keys + text) as centre:
            centre.await_values({"N.pump.speed": "0.1", "N.pump.curve": "[1.5 -2]"})
            centre.await_log("the node gives it in `1/min`, and the signal's unit is `Hz`")
            centre.await_log("the node gives it as String, and the signal is int")
            centre.write("N.pump.speed", "1500")
            centre.await_log("N.pump.speed command written")
            edge.await_values({"pump.speed": "1500"})
            centre.write("N.pump.on", "false")
            centre.await_log("refused: the node does not allow it")
            centre.write("N.pump.mode", "On")
            centre.await_log("it is locked")
            edge.await_log("pump.mode command refused")
            edge.stop()
            centre.await_log("node.G/N raised")
            centre.write("N.pump.speed", "1")
            centre.await_log("refused: the node is offline")


# For each datatype: the signal's type, a value, and how the archive prints it.
SCALARS = {
    "INT8": ("int", -128, "-128"),
    "INT16": ("int", -2, "-2"),
    "INT32": ("int", -(2**31), "-2147483648"),
    "INT64": ("int", -(2**63), "-9223372036854775808"),
    "UINT8": ("int", 255, "255"),
    "UINT16": ("int", 65535, "65535"),
    "UINT32": ("int", 2**32 - 1, "4294967295"),
    "UINT64": ("int", 2**63 - 1, "9223372036854775807"),
    "FLOAT": ("float", 21.5, "21.5"),
    "DOUBLE": ("float", 0.1, "0.1"),
    "BOOLEAN": ("bool", True, "true"),
    "STRING": ("text", "läuft", "läuft"),
    "TEXT": ("text", "long", "long"),
    "UUID": ("text", "1-2", "1-2"),
}


def test_a_host_mirrors_a_node_of_another_maker(tmp_path, tap):
    text = signal("uptime", "int", "node = 'G/F', metric = 'Uptime'")
    text += signal("wave", "array", "node = 'G/F/plc', metric = 'wave'")
    for kind, (own, *_) in SCALARS.items():
        text += signal(kind, own, f"node = 'G/F/plc', metric = '{kind}', writable = true")
    keys = broker_keys(tap.port).replace("2s", "60s") + "host.id = 'centre'"

    def be_born(bd_seq):
        uptime = metric("INT32", 5, name="Uptime")
        tap.send("G/NBIRTH/F", metric("UINT64", bd_seq, name="bdSeq"), uptime)
        metrics = [
            metric(kind, value, name=kind, alias=alias)
            for alias, (kind, (_, value, _)) in enumerate(SCALARS.items(), 1)
        ]
        wave = Payload.Metric(name="wave", datatype=23, bytes_value=struct.pack("<2h", -3, 4))
        tap.send("G/DBIRTH/F/plc", *metrics, wave)

    with Station(tmp_path / "centre", text + keys) as centre:
        [online] = tap.on("STATE/centre")
        assert online.qos == 1 and json.loads(online.payload)["online"] is True
        [request] = tap.payloads("G/NCMD/F")
        assert value_of(named(request)["Node Control/Rebirth"]) is True
        assert not request.HasField("seq")
        be_born(7)
        centre.await_values({kind: it[2] for kind, it in SCALARS.items()} | {"wave": "[-3 4]"})

        # A write is done once the node shows it, and one that it never shows is unknown.
        centre.write("UINT8", "1")
        centre.write("INT16", "-300")
        [written] = tap.payloads("G/DCMD/F/plc", 2)[1].metrics
        assert (written.alias, written.name, value_of(written)) == (2, "", -300)
        assert "command written" not in centre.log()
        # With its sign extended, as Tahu's Java library sends it.
        tap.send("G/DDATA/F/plc", Payload.Metric(alias=2, int_value=2**32 - 300))
        centre.await_log("INT16 command written")
        centre.write("INT8", "128")
        centre.await_log("128 does not fit the datatype Int8")

        # Neither history nor a stale death touches the present.
        then = int(time.time() - 3600) * 1000
        old = metric("INT32", 4, name="Uptime", timestamp=then, is_historical=True)
        tap.send("G/NDATA/F", old)
        seq = tap.seq
        tap.send("G/NDEATH/F", metric("UINT64", 6, name="bdSeq"))
        tap.seq = seq

        def uptimes():
            return [it["value"] for it in centre.history() if it["signal"] == "uptime"]

        wait_for("the history", lambda: uptimes() == ["4", "5"])
        assert len(tap.on("G/NCMD/F")) == 1
        tap.send("G/NDATA/F", metric("INT32", 6, name="Uptime"), skip=1)
        tap.on("G/NCMD/F", 2)
        centre.await_log("outcome unknown: it was sent, and the node has not shown the value")
        be_born(7)

        tap.send("G/DDEATH/F/plc")
        centre.await_log("node.G/F/plc raised")
        centre.await_values({"INT8": "bad", "uptime": "5"})
        assert "node.G/F raised" not in centre.log()
        tap.send("G/NDEATH/F", metric("UINT64", 7, name="bdSeq"))
        centre.await_log("node.G/F raised")
        centre.await_values({"uptime": "bad"})

        # It takes back a stale will of its own, and leaves a true one.
        tap.client.publish("spBv1.0/STATE/centre", '{"online": false, "timestamp": 1}', retain=True)
        assert tap.on("STATE/centre", 3)[2].payload == online.payload
    will = tap.on("STATE/centre", 4)[3]
    assert json.loads(will.payload) == json.loads(online.payload) | {"online": False}
    assert Tap(tap.port).on("STATE/centre")[0].payload == will.payload


def test_read_only_stations_publish_nothing(tmp_path, tap):
    host = signal("a", "float", "node = 'G/N', metric = 'pump/speed'") + broker_keys(tap.port)
    with (
        Station(tmp_path / "edge", EDGE + broker_keys(tap.port) + NODE + " }", "--read-only"),
        Station(tmp_path / "centre", host + "host.id = 'centre'", "--read-only") as centre,
    ):
        centre.await_log("it has sent no birth")
    tap.state(False, 1)
    tap.on("STATE/scada")
    assert len(tap.heard) == 1


def test_a_stop_loses_no_history_of_another_maker(tmp_path, tap):
    text = signal("count", "int", "node = 'G/F', metric = 'count'")
    keys = broker_keys(tap.port).replace("2s", "60s") + "host.id = 'centre'"
    then = int(time.time() - 3600) * 1000
    with Station(tmp_path / "centre", text + keys) as centre:
        tap.on("G/NCMD/F")
        tap.send("G/NBIRTH/F", metric("INT32", -1, name="count"))
        for n in [*range(500), 498, 499]:
            past = metric("INT32", n, name="count", timestamp=then + n, is_historical=True)
            tap.send("G/NDATA/F", past)
        tap.send("G/NDEATH/F")
        centre.await_log("node.G/F raised")
        centre.stop()
    assert [it["value"] for it in centre.history()][:501] == [str(n) for n in [*range(500), -1]]
