//! `peers hyper [CERTIFICATE KEY]` or `peers tungstenite READ_BUFFER_SIZE` serves on one thread,
//! and prints its port.

use std::{convert::Infallible, env, sync::Arc};

use futures_util::{SinkExt, StreamExt};
use http_body_util::Full;
use hyper::{
    Request, Response,
    body::{Bytes, Incoming},
    header,
    server::conn::{http1, http2},
    service::service_fn,
};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpSocket, TcpStream},
};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        ServerConfig,
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    },
};
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

async fn hello(_: Request<Incoming>) -> std::result::Result<Response<Full<Bytes>>, Infallible> {
    let mut response = Response::new(Full::from("Hello, world!"));
    let text = header::HeaderValue::from_static("text/plain");
    response.headers_mut().insert(header::CONTENT_TYPE, text);
    Ok(response)
}

async fn serve_http1(stream: impl AsyncRead + AsyncWrite + Unpin) -> Result<()> {
    let connection = http1::Builder::new()
        .pipeline_flush(true)
        .serve_connection(TokioIo::new(stream), service_fn(hello));
    Ok(connection.await?)
}

async fn serve_tls(stream: TcpStream, acceptor: TlsAcceptor) -> Result<()> {
    let stream = acceptor.accept(stream).await?;
    if stream.get_ref().1.alpn_protocol() != Some(b"h2") {
        return serve_http1(stream).await;
    }
    let connection = http2::Builder::new(TokioExecutor::new())
        .serve_connection(TokioIo::new(stream), service_fn(hello));
    Ok(connection.await?)
}

async fn serve_echo(stream: TcpStream, config: WebSocketConfig) -> Result<()> {
    let mut websocket = tokio_tungstenite::accept_async_with_config(stream, Some(config)).await?;
    while let Some(message) = websocket.next().await {
        websocket.send(message?).await?;
    }
    Ok(())
}

#[expect(
    deprecated,
    reason = "ring lacks post-quantum key exchange, as does the load"
)]
fn tls_acceptor(certificate: &str, key: &str) -> Result<TlsAcceptor> {
    let chain = vec![CertificateDer::from_pem_file(certificate)?];
    let mut config = ServerConfig::builder()
        .with_no_client_auth()
        .with_single_cert(chain, PrivateKeyDer::from_pem_file(key)?)?;
    config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
    Ok(Arc::new(config).into())
}

enum Service {
    Http,
    Https(TlsAcceptor),
    Echo(WebSocketConfig),
}

async fn serve(service: Service) -> Result<()> {
    let socket = TcpSocket::new_v4()?;
    socket.bind(([127, 0, 0, 1], 0).into())?;
    let listener = socket.listen(4096)?;
    println!("{}", listener.local_addr()?.port());
    loop {
        let (stream, _) = listener.accept().await?;
        stream.set_nodelay(true)?;
        match &service {
            Service::Http => tokio::spawn(serve_http1(stream)),
            Service::Https(acceptor) => tokio::spawn(serve_tls(stream, acceptor.clone())),
            Service::Echo(config) => tokio::spawn(serve_echo(stream, *config)),
        };
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let service = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["hyper"] => Service::Http,
        ["hyper", certificate, key] => Service::Https(tls_acceptor(certificate, key)?),
        ["tungstenite", size] => {
            Service::Echo(WebSocketConfig::default().read_buffer_size(size.parse()?))
        }
        _ => return Err("usage: peers hyper [CERTIFICATE KEY] | tungstenite SIZE".into()),
    };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_io()
        .build()?;
    runtime.block_on(serve(service))
}
