//! A connection that was handed to the program, with the input that we had already read.

use std::{
    sync::OnceLock,
    task::{Context, Poll},
};

use gio::{prelude::*, subclass::prelude::*};

use super::{ByteSource, PollStream, ReadBuffer, Reader};
use crate::{gobject::Shared, runtime::syscall::Attempt};

/// `stream`, with `unread` put back in front of its input.
pub(crate) fn with_unread(stream: gio::IOStream, unread: &[u8]) -> gio::IOStream {
    if unread.is_empty() {
        return stream;
    }
    let input = PollStream::new(Resumed {
        unread: unread.to_vec().into(),
        rest: Reader::new(stream.input_stream()),
    });
    let stolen: StolenStream = glib::Object::new();
    stolen
        .imp()
        .parts
        .get_or_init(|| (Shared(stream), Shared(input)));
    stolen.upcast()
}

struct Resumed {
    unread: ReadBuffer,
    rest: Reader,
}

impl ByteSource for Resumed {
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Attempt {
        if self.unread.is_empty() {
            return self.rest.poll_read(cx, buffer);
        }
        Poll::Ready(Ok(self.unread.move_to(buffer)))
    }
}

glib::wrapper! {
    struct StolenStream(ObjectSubclass<Stolen>) @extends gio::IOStream;
}

#[derive(Default)]
struct Stolen {
    parts: OnceLock<(Shared<gio::IOStream>, Shared<PollStream>)>,
}

#[glib::object_subclass]
impl ObjectSubclass for Stolen {
    const NAME: &'static str = type_name!("StolenStream");
    type Type = StolenStream;
    type ParentType = gio::IOStream;
}

impl Stolen {
    fn parts(&self) -> &(Shared<gio::IOStream>, Shared<PollStream>) {
        self.parts
            .get()
            .expect("`with_unread` is the only constructor")
    }
}

impl ObjectImpl for Stolen {}

impl IOStreamImpl for Stolen {
    fn input_stream(&self) -> gio::InputStream {
        self.parts().1.0.clone().upcast()
    }

    fn output_stream(&self) -> gio::OutputStream {
        self.parts().0.output_stream()
    }

    fn close(&self, cancellable: Option<&gio::Cancellable>) -> Result<(), glib::Error> {
        let (base, input) = self.parts();
        input.close(cancellable).and(base.close(cancellable))
    }
}
