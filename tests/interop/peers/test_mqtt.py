import json
import time

from rig import Line, free_port, make_certificate, mosquitto, run, running, signal, wait_for

# For each type: a payload, its value, and one to write.
TYPES = {
    "bool": ("ON", "true", "false"),
    "int": ("9007199254740993", "9007199254740993", "3"),
    "float": ("21,5", "21.5", "0.125"),
    "text": ("läuft", "läuft", "Störung"),
}


def test_each_type_over_tls_with_a_password_and_a_will(tmp_path):
    port, password = free_port(), "open sesame"
    ca, ca_key = make_certificate(tmp_path, "ca")
    signed = ["-CA", ca, "-CAkey", ca_key, "-addext", "basicConstraints=CA:false"]
    own = make_certificate(tmp_path, "broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certificate, key = make_certificate(tmp_path, "plant", *signed)
    (tmp_path / "password").write_text(password)
    run("mosquitto_passwd", "-b", "-c", tmp_path / "users", "plant", password)
    lines = [f"cafile {ca}", f"certfile {own[0]}", f"keyfile {own[1]}", "require_certificate true"]
    client = ["-h", "127.0.0.1", "-p", port, "-u", "plant", "-P", password, "--cafile", ca]
    client += ["--cert", certificate, "--key", key]

    def retained(topic):
        return run("mosquitto_sub", *client, "-t", topic, "-C", 1).strip()

    text = signal("deep", "float", "topic = 'json', path = 'a.b[1]', time = 'at'")
    text += signal("list", "array", "topic = 'json', path = 'a.b'")
    for kind in TYPES:
        text += signal(kind, kind, f"topic = '{kind}', command = '{kind}', writable = true")
    published = "".join(
        f"{{ signal = '{it}', topic = 'out/{it}', retain = true }}," for it in TYPES
    )
    text += f"""[device.d]
        plugin = 'mqtt'
        address = '127.0.0.1:{port}'
        ca = 'ca.pem'
        certificate = 'plant.pem'
        key = 'plant-key.pem'
        user = 'plant'
        password.file = 'password'
        will.topic = 'state'
        publish = [{published}]"""

    with mosquitto(tmp_path, port, *lines, f"password_file {tmp_path}/users"):
        for kind, (payload, *_) in TYPES.items():
            run("mosquitto_pub", *client, "-r", "-t", kind, "-m", payload)
        yesterday = time.strftime("%FT%T", time.gmtime(time.time() - 86400))
        payload = json.dumps({"at": f"{yesterday}Z", "a": {"b": [1, "2.5"]}})
        run("mosquitto_pub", *client, "-r", "-t", "json", "-m", payload)
        with running(tmp_path, text) as plant:
            plant.await_values({kind: it[1] for kind, it in TYPES.items()} | {"list": "[1 2.5]"})
            deep = [row for row in plant.history() if row["signal"] == "deep"]
            assert (deep[0]["time"][:19], deep[0]["value"]) == (yesterday, "2.5")
            for kind, (*_, value) in TYPES.items():
                plant.write(kind, value)
            plant.await_values({kind: it[2] for kind, it in TYPES.items()})
            assert [retained(f"out/{kind}") for kind in TYPES] == [it[2] for it in TYPES.values()]
            assert retained("state") == "online"
        wait_for("the will", lambda: retained("state") == "offline")

        with running(tmp_path, text.replace("ca = 'ca.pem'", "")) as plant:
            plant.await_log("invalid peer certificate")


def test_restarts(tmp_path):
    line, port = Line(), free_port()
    address = f"127.0.0.1:{line.to_port(port)}"
    # The plant hears what it publishes, so there is a value after each restart.
    text = signal("echo", "int", "topic = 'n'")
    text += f"""signal.n = {{ type = 'int', initial = 7 }}
        [device.d]
        plugin = 'mqtt'
        address = '{address}'
        timeout = '2s'
        publish = [{{ signal = 'n', topic = 'n' }}]"""
    with (
        mosquitto(tmp_path, port, "allow_anonymous true") as peer,
        running(tmp_path, text) as plant,
    ):
        plant.survive_restarts(peer, line, {"echo": "7"})
        assert "the connection was lost" in plant.log()
