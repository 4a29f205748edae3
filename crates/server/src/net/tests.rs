//! Which timeout ends a connection. In each test one of the two is too long ever to pass.

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::*;

const SHORT: Duration = Duration::from_millis(200);
const NEVER: Duration = Duration::from_secs(3600);

async fn connected(
    client_timeout: Duration,
    idle_timeout: Duration,
) -> (TcpStream, GracefulShutdown) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let client = TcpStream::connect(listener.local_addr().unwrap())
        .await
        .unwrap();
    let (stream, _) = listener.accept().await.unwrap();
    let limits = Limits {
        client_timeout,
        idle_timeout,
        ..Limits::default()
    };
    let graceful = GracefulShutdown::new();
    tokio::spawn(connect(
        stream,
        limits,
        None,
        Router::new().fallback(async || "done"),
        graceful.watcher(),
    ));
    (client, graceful)
}

async fn exchange(client: &mut TcpStream, request: &str) {
    client.write_all(request.as_bytes()).await.unwrap();
    let mut answer = Vec::new();
    while !answer.ends_with(b"done") {
        answer.push(client.read_u8().await.expect("the connection is open"));
    }
}

async fn assert_closed(client: &mut TcpStream) {
    let read = tokio::time::timeout(Duration::from_secs(90), client.read_u8()).await;
    read.expect("the server hangs up").unwrap_err();
}

#[tokio::test]
async fn an_idle_connection_outlasts_the_client_timeout_and_a_slow_head_does_not() {
    let (mut client, _server) = connected(SHORT, NEVER).await;
    for _ in 0..2 {
        tokio::time::sleep(3 * SHORT).await;
        exchange(&mut client, "GET / HTTP/1.1\r\nhost: c\r\n\r\n").await;
    }
    tokio::time::sleep(SHORT).await;
    client.write_all(b"GET / HT").await.unwrap();
    assert_closed(&mut client).await;
}

#[tokio::test]
async fn a_head_that_trickles_gains_no_time() {
    let (mut client, _server) = connected(SHORT, NEVER).await;
    client.write_all(b"GET /").await.unwrap();
    for _ in 0..1000 {
        tokio::time::sleep(SHORT / 10).await;
        if client.write_all(b"a").await.is_err() {
            return;
        }
    }
    panic!("the server never hung up");
}

#[tokio::test]
async fn the_idle_timeout_ends_a_connection_before_or_after_a_request_but_not_within_a_head() {
    let (mut unused, _server) = connected(NEVER, SHORT).await;
    assert_closed(&mut unused).await;

    let (mut client, _server) = connected(NEVER, SHORT).await;
    client.write_all(b"GET / HT").await.unwrap();
    tokio::time::sleep(3 * SHORT).await;
    exchange(&mut client, "TP/1.1\r\nhost: c\r\n\r\n").await;
    assert_closed(&mut client).await;
}
