"""Stands in for Gazepoint Control or Pupil Capture, on loopback: `servers.py gazepoint|pupil`."""

import re
import select
import socket
import sys

import msgpack
import standin_subject as subject
import zmq

EYES = ("left", "right")


class GazepointRecords:
    """The Open Gaze API's records. A lost eye repeats its last values, and only a flag changes."""

    def __init__(self):
        self.fields = {"FPOGID": 0, "FPOGX": 0.5, "FPOGY": 0.5, "FPOGS": 0.0, "FPOGD": 0.0}
        for name in ("POGX", "POGY", "PCX", "PCY", "PD", "PUPILD"):
            self.fields |= {f"L{name}": 0.0, f"R{name}": 0.0}
        self.began = None

    def at(self, when):
        fields = self.fields
        fields |= {"TIME": when, "TIME_TICK": int(when * 1e6)}
        for side, eye in zip("LR", EYES, strict=True):
            gaze, pupil = subject.gaze(eye, when), subject.pupil(eye, when)
            fields[f"{side}POGV"] = int(bool(gaze))
            if gaze:
                fields[f"{side}POGX"], fields[f"{side}POGY"] = gaze
            if pupil:
                fields[f"{side}PCX"], fields[f"{side}PCY"] = pupil
                fields[f"{side}PD"], fields[f"{side}PUPILD"] = 15.0, 0.004
        both, began = subject.combined(when), subject.fixation(when)
        if began is not None and began != self.began:
            self.began, fields["FPOGS"], fields["FPOGID"] = began, when, fields["FPOGID"] + 1
        fields["FPOGV"] = int(bool(both))
        if both:
            fields["FPOGX"], fields["FPOGY"] = both
            fields["FPOGD"] = when - fields["FPOGS"]
        cells = (
            f'{k}="{v:.5f}"' if isinstance(v, float) else f'{k}="{v}"' for k, v in fields.items()
        )
        return f"<REC {' '.join(cells)} />\r\n"


def gazepoint():
    # The plugin takes 127.0.0.1 to mean that the two share Windows' clock.
    with socket.create_server(("127.0.0.2", 4242)) as server:
        print("ready", flush=True)
        client, _ = server.accept()
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    records, ticks, heard = GazepointRecords(), None, ""
    while True:
        answer = ""
        if select.select([client], [], [], 0.005)[0]:
            if not (received := client.recv(4096)):
                return
            *lines, heard = (heard + received.decode()).split("\r\n")
            for line in lines:
                name, on = re.search(r'ID="(\w+)"', line)[1], 'STATE="1"' in line
                answer += f'<ACK ID="{name}" FREQ="1000000" />\r\n'
                if name == "ENABLE_SEND_DATA":
                    ticks = subject.Ticks(150) if on else None
                elif name == "CALIBRATE_START" and on:
                    subject.state["calibration"] = subject.OWN
                    answer += '<CAL ID="CALIB_RESULT" />\r\n'
        answer += "".join(map(records.at, ticks.due() if ticks else ()))
        client.sendall(answer.encode())


def pupil_data(when):
    found = {number: subject.pupil(eye, when) for number, eye in enumerate(("right", "left"))}
    model = {"sphere": {"center": [0, 0, 30]}, "phi": 0, "theta": 0, "diameter_3d": 4.0}
    common = {"timestamp": when, "confidence": 0.99, "diameter": 40.0, **model}
    return [{"id": number, "norm_pos": place, **common} for number, place in found.items() if place]


def pupil():
    context = zmq.Context()
    remote, out, annotations = (context.socket(kind) for kind in (zmq.REP, zmq.PUB, zmq.SUB))
    remote.bind("tcp://127.0.0.1:50020")
    ports = {
        "SUB_PORT": out.bind_to_random_port("tcp://127.0.0.1"),
        "PUB_PORT": annotations.bind_to_random_port("tcp://127.0.0.1"),
    }
    print("ready", flush=True)

    def publish(topic, payload):
        out.send_multipart([topic.encode(), msgpack.dumps(payload)])

    eye_camera, scene_camera, on_surface = subject.Ticks(120), subject.Ticks(30), []
    notices = []
    while True:
        if remote.poll(8):
            asked = remote.recv_string()
            remote.send_string(str({**ports, "t": subject.now()}.get(asked, "OK")))
            if asked == "C":
                # The plugin's own polling can swallow the notice, and the plugin then waits for
                # ever. So it comes once the plugin is waiting, and a few times.
                ending = "stopped" if subject.state["busy"] else "successful"
                notices = [(subject.now() + 0.2 + 0.02 * i, ending) for i in range(4)]
                if not subject.state["busy"]:
                    subject.state["calibration"] = subject.OWN
        if notices and notices[0][0] < subject.now():
            publish(f"notify.calibration.{notices.pop(0)[1]}", {})
        for when in eye_camera.due():
            pupils, gaze = pupil_data(when), subject.combined(when)
            for datum in pupils:
                publish(f"pupil.{datum['id']}.3d", datum)
            if gaze and pupils:
                topic = f"gaze.3d.{''.join(str(datum['id']) for datum in pupils)}."
                publish(topic, {"timestamp": when, "base_data": pupils})
                mapped = {"norm_pos": [gaze[0], 1 - gaze[1]], "base_data": [topic, when]}
                on_surface.append({"on_surf": True, "confidence": 0.99, **mapped})
        if scene_camera.due():
            publish("surfaces.psychopy_iohub_surface", {"gaze_on_surfaces": on_surface})
            on_surface = []


if __name__ == "__main__":
    {"gazepoint": gazepoint, "pupil": pupil}[sys.argv[1]]()
