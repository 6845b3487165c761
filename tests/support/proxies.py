"""Real nginx and PgBouncer on loopback, and certificates for them and for Redis."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from benchmarks.processes import Postgres, Process, free_port, listens
from tests.support.processes import require


def system_program(name):
    """Debian keeps servers in /usr/sbin, which is not on every user's PATH."""
    return shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))


def certificate(folder, name="IP:127.0.0.1"):
    """A new self-signed certificate for this name, and its key."""
    require("openssl")
    files = folder / "certificate.pem", folder / "key.pem"
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", files[1]]
    subject = ["-subj", "/CN=made up", "-addext", f"subjectAltName={name}"]
    subprocess.run(["openssl", "req", "-x509", *key, *subject, "-out", files[0]], check=True, capture_output=True)
    return files


class Nginx(Process):
    """With these `servers` in its `http` block, of which one listens on `port`."""

    def __init__(self, folder, servers, port):
        require("nginx", system_program)
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        scratch = "".join(f"{kind}_temp_path {folder}/{kind};\n" for kind in kinds)
        (file := folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
            f"http {{\naccess_log off;\n{scratch}{servers}\n}}"
        )
        super().__init__([system_program("nginx"), "-p", folder, "-e", folder / "error.log", "-c", file])
        self.port = port

    def answers(self):
        return listens(self.port)


class PgBouncer(Process):
    """In transaction mode before the database of this URL, handing out its two sessions in turn."""

    def __init__(self, url):
        require("pgbouncer", system_program)
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="windrel-pgbouncer-")), free_port()
        server_port, database = url.rpartition(":")[2].split("/")
        self.url = url.replace(f":{server_port}/", f":{self.port}/")
        (self.folder / "users").write_text(f'"windrel" "{Postgres.PASSWORD}"\n')
        (file := self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n{database} = host=127.0.0.1 port={server_port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            f"auth_type = scram-sha-256\nauth_file = {self.folder}/users\n"
            "pool_mode = transaction\ndefault_pool_size = 2\nmin_pool_size = 2\nserver_round_robin = 1\n"
        )
        super().__init__([system_program("pgbouncer"), file])
        if os.geteuid() == 0:  # it refuses to run as root
            for path in (self.folder, *self.folder.iterdir()):
                shutil.chown(path, "postgres")
            self.options["user"] = "postgres"

    def answers(self):
        return listens(self.port)

    def __exit__(self, *_):
        super().__exit__()
        shutil.rmtree(self.folder)
