//! `SoupMessageMetrics`.

use crate::{MessageMetrics, capi::prelude::*};

get_types! {
    soup_message_metrics_get_type => MessageMetrics,
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_metrics_copy(
    metrics: Option<&MessageMetrics>,
) -> Option<Box<MessageMetrics>> {
    args!(metrics);
    Some(Box::new(metrics.clone()))
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_metrics_free(metrics: Option<Box<MessageMetrics>>) {
    args!(metrics);
    drop(metrics);
}

macro_rules! getters {
    ($($export:ident => $getter:ident,)+) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $export(metrics: Option<&MessageMetrics>) -> u64 {
            args!(metrics);
            metrics.$getter()
        }
    )+};
}

getters! {
    soup_message_metrics_get_fetch_start => fetch_start,
    soup_message_metrics_get_dns_start => dns_start,
    soup_message_metrics_get_dns_end => dns_end,
    soup_message_metrics_get_connect_start => connect_start,
    soup_message_metrics_get_connect_end => connect_end,
    soup_message_metrics_get_tls_start => tls_start,
    soup_message_metrics_get_request_start => request_start,
    soup_message_metrics_get_response_start => response_start,
    soup_message_metrics_get_response_end => response_end,
    soup_message_metrics_get_request_header_bytes_sent => request_header_bytes_sent,
    soup_message_metrics_get_request_body_size => request_body_size,
    soup_message_metrics_get_request_body_bytes_sent => request_body_bytes_sent,
    soup_message_metrics_get_response_header_bytes_received => response_header_bytes_received,
    soup_message_metrics_get_response_body_size => response_body_size,
    soup_message_metrics_get_response_body_bytes_received => response_body_bytes_received,
}
