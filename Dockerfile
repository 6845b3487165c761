# Any Debian image with `python` 3.11 or newer and its module venv will do.
ARG BASE=python:3.11-slim

FROM ${BASE} AS build
RUN python -m venv /opt/windrel
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY engine engine
COPY service service
COPY examples examples
RUN /opt/windrel/bin/pip install --no-cache-dir -c constraints.txt .

FROM ${BASE}
RUN useradd --uid 10001 --create-home windrel && install -d -m 700 -o windrel -g windrel /data /backups
COPY --from=build /opt/windrel /opt/windrel
# The cache stays writable: kernels are compiled for one kind of processor, and again on another.
ENV PATH=/opt/windrel/bin:$PATH \
    NUMBA_CACHE_DIR=/home/windrel/kernels \
    WINDREL_DATA_DIR=/data \
    WINDREL_HOST=0.0.0.0 \
    WINDREL_PORT=8000
USER 10001
WORKDIR /home/windrel
RUN ["windrel", "compile"]
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=10s --start-period=120s \
    CMD ["python", "-c", "import os, sys, http.client as h; c = h.HTTPConnection('127.0.0.1', int(os.environ['WINDREL_PORT'])); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)"]
CMD ["windrel", "serve"]
