FROM python:3.11-slim-bookworm AS build
WORKDIR /source
RUN python -m venv /opt/airqa
COPY requirements/runtime.txt requirements/
RUN /opt/airqa/bin/pip install --no-cache-dir -r requirements/runtime.txt
COPY . .
RUN /opt/airqa/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
RUN apt-get update \
    && apt-get install -y --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home airqa \
    && install -d -o airqa /backups
COPY --from=build /opt/airqa /opt/airqa
ENV PATH=/opt/airqa/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/airqa
EXPOSE 8000
CMD ["airqa", "web", "--bind", "0.0.0.0:8000"]
