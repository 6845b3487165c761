"""uvicorn's HTTP, with a limit on a request's head, and with its own refusals as problem documents."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.formats.problems import MEDIA_TYPE, Problem

MAX_HEAD_BYTES = 2**17


class Protocol(HttpToolsProtocol):
    _in_body = False
    _head_bytes = 0

    def _refuse(self, problem: Problem) -> None:
        body, document = problem.to_json().encode(), problem.document
        fields = f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close"
        self.transport.write(f"HTTP/1.1 {document.status} {document.title}\r\n{fields}\r\n\r\n".encode() + body)
        self.transport.close()

    def send_400_response(self, msg: str) -> None:
        self._refuse(Problem(400, "invalid_http", "This is not valid HTTP; check the URL and the headers."))

    def data_received(self, data: bytes) -> None:
        self._head_bytes += 0 if self._in_body else len(data)
        super().data_received(data)
        if self._head_bytes > MAX_HEAD_BYTES and not self.transport.is_closing():  # and the head has still not ended
            self._refuse(Problem(431, "too_large", f"The URL and the headers are over {MAX_HEAD_BYTES} bytes."))

    def on_headers_complete(self) -> None:
        self._in_body, self._head_bytes = True, 0
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._in_body = False
        super().on_message_complete()
