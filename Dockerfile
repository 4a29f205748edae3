FROM rust:1.95-trixie AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked

FROM debian:trixie-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/* \
 && useradd --system --uid 10001 catbridge && install -d -o catbridge -m 700 /data
COPY --from=build /src/target/release/catbridge /usr/local/bin/
USER 10001
ENV CATBRIDGE_LISTEN=0.0.0.0:8080 CATBRIDGE_DATA=/data
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["catbridge"]
CMD ["serve"]
