//! `SoupLogger`.

use std::ffi::{c_char, c_int};

use crate::{Logger, LoggerLogLevel, Message, SharedStr, capi::prelude::*};

type Filter = extern "C" fn(Lent<Logger>, Lent<Message>, gpointer) -> Enum<LoggerLogLevel>;
type Printer = extern "C" fn(Lent<Logger>, LoggerLogLevel, c_char, *const c_char, gpointer);

get_types! {
    soup_logger_get_type => Logger,
    soup_logger_log_level_get_type => LoggerLogLevel,
}

#[unsafe(no_mangle)]
extern "C" fn soup_logger_new(level: Enum<LoggerLogLevel>) -> Owned<Logger> {
    args!(level);
    Logger::new(level).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_logger_get_max_body_size(logger: Obj<Logger>) -> c_int {
    args!(logger);
    logger.property("max-body-size")
}

#[unsafe(no_mangle)]
extern "C" fn soup_logger_set_max_body_size(logger: Obj<Logger>, max_body_size: c_int) {
    args!(logger);
    logger.set_max_body_size(max_body_size.try_into().ok());
}

/// A result that is no level logs nothing.
fn closure(filter: Filter, data: UserData) -> impl Fn(&Logger, &Message) -> LoggerLogLevel {
    move |logger, message| {
        filter(logger.into(), message.into(), data.get())
            .check()
            .unwrap_or_default()
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_logger_set_request_filter(
    logger: Obj<Logger>,
    request_filter: Option<Filter>,
    filter_data: gpointer,
    destroy: GDestroyNotify,
) {
    let data = UserData::new(filter_data, destroy);
    args!(logger);
    match request_filter {
        Some(filter) => logger.set_request_filter(closure(filter, data)),
        None => logger.unset_request_filter(),
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_logger_set_response_filter(
    logger: Obj<Logger>,
    response_filter: Option<Filter>,
    filter_data: gpointer,
    destroy: GDestroyNotify,
) {
    let data = UserData::new(filter_data, destroy);
    args!(logger);
    match response_filter {
        Some(filter) => logger.set_response_filter(closure(filter, data)),
        None => logger.unset_response_filter(),
    }
}

#[unsafe(no_mangle)]
extern "C" fn soup_logger_set_printer(
    logger: Obj<Logger>,
    printer: Option<Printer>,
    printer_data: gpointer,
    destroy: GDestroyNotify,
) {
    let data = UserData::new(printer_data, destroy);
    args!(logger);
    let Some(printer) = printer else {
        return logger.unset_printer();
    };
    logger.set_printer(move |logger, level, direction, line| {
        let line = SharedStr::from(line);
        printer(
            logger.into(),
            level,
            direction as c_char,
            line.as_ptr(),
            data.get(),
        );
    });
}
