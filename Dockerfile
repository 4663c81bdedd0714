FROM python:3.11-slim-bookworm AS build
WORKDIR /src
RUN python -m venv /opt/lifemark
ENV PATH="/opt/lifemark/bin:$PATH"
COPY requirements/runtime.txt requirements/
RUN pip install --no-cache-dir -r requirements/runtime.txt
COPY pyproject.toml README.md ./
COPY service service
COPY workers workers
COPY migrations migrations
RUN pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/lifemark /opt/lifemark
RUN useradd --uid 10001 --create-home lifemark && install -d -o lifemark /data
ENV PATH="/opt/lifemark/bin:$PATH" LIFEMARK_DATA_DIR=/data
USER 10001
WORKDIR /data
EXPOSE 8000
CMD ["lifemark", "serve", "--host", "0.0.0.0"]
