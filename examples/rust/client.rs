//! Prints the body at a URL.
//!
//!     cargo run --example client URL

use std::{
    env,
    error::Error,
    io::{self, Write},
    process::ExitCode,
};

use bisque::{Message, Session, Status, glib, prelude::*};

async fn print_body() -> Result<(), Box<dyn Error>> {
    let url = env::args().nth(1).ok_or("Usage: client URL")?;
    let session = Session::builder().timeout(30).build();
    let message = Message::new("GET", &url)?;
    let body = session.send_and_read_future(&message).await?;
    if message.status() != Status::OK {
        let reason = message.reason_phrase();
        return Err(format!(
            "{} {}",
            message.status().code(),
            reason.as_deref().unwrap_or("")
        )
        .into());
    }
    Ok(io::stdout().write_all(&body)?)
}

fn main() -> ExitCode {
    match glib::MainContext::default().block_on(print_body()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
