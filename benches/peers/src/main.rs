//! `peers hyper|tungstenite [CERTIFICATE KEY]` serves on one thread, and prints its port.

use std::{convert::Infallible, env, sync::Arc};

use futures_util::{SinkExt, StreamExt};
use http_body_util::Full;
use hyper::{
    Request, Response,
    body::{Bytes, Incoming},
    header,
    service::service_fn,
};
use hyper_util::{
    rt::{TokioExecutor, TokioIo},
    server::conn::auto,
};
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

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

async fn hello(_: Request<Incoming>) -> std::result::Result<Response<Full<Bytes>>, Infallible> {
    let mut response = Response::new(Full::from("Hello, world!"));
    let text = header::HeaderValue::from_static("text/plain");
    response.headers_mut().insert(header::CONTENT_TYPE, text);
    Ok(response)
}

async fn serve_http(stream: impl AsyncRead + AsyncWrite + Unpin + 'static) -> Result<()> {
    let mut builder = auto::Builder::new(TokioExecutor::new());
    builder.http1().pipeline_flush(true);
    builder
        .serve_connection(TokioIo::new(stream), service_fn(hello))
        .await
}

async fn serve_echo(stream: TcpStream) -> Result<()> {
    let mut websocket = tokio_tungstenite::accept_async(stream).await?;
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

async fn serve(echo: bool, tls: Option<TlsAcceptor>) -> Result<()> {
    let socket = TcpSocket::new_v4()?;
    socket.bind(([127, 0, 0, 1], 0).into())?;
    let listener = socket.listen(4096)?;
    println!("{}", listener.local_addr()?.port());
    loop {
        let (stream, _) = listener.accept().await?;
        stream.set_nodelay(true)?;
        match tls.clone() {
            Some(tls) => tokio::spawn(async move { serve_http(tls.accept(stream).await?).await }),
            None if echo => tokio::spawn(serve_echo(stream)),
            None => tokio::spawn(serve_http(stream)),
        };
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let (kind, tls) = match &arguments[..] {
        [kind] => (kind, None),
        [kind, certificate, key] => (kind, Some(tls_acceptor(certificate, key)?)),
        _ => return Err("usage: peers hyper|tungstenite [CERTIFICATE KEY]".into()),
    };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_io()
        .build()?;
    runtime.block_on(serve(kind == "tungstenite", tls))
}
