/* The feature that prints requests and responses. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupLoggerLogLevel:
 * @SOUP_LOGGER_LOG_NONE: nothing
 * @SOUP_LOGGER_LOG_MINIMAL: the first line, the time, and which message it is
 * @SOUP_LOGGER_LOG_HEADERS: the headers
 * @SOUP_LOGGER_LOG_BODY: the body
 *
 * How much of a message is printed. Each level includes those before it.
 */
typedef enum {
  SOUP_LOGGER_LOG_NONE = 0,
  SOUP_LOGGER_LOG_MINIMAL = 1,
  SOUP_LOGGER_LOG_HEADERS = 2,
  SOUP_LOGGER_LOG_BODY = 3
} SoupLoggerLogLevel;

#define SOUP_TYPE_LOGGER_LOG_LEVEL (soup_logger_log_level_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_logger_log_level_get_type (void);

/**
 * SoupLogger:
 *
 * A [iface@SessionFeature] that prints requests and responses, for debugging.
 *
 * A request is printed once it has been written, and a response once it has been read.
 * Credentials in headers and URIs are hidden. Cookies and bodies are printed as they are.
 */
#define SOUP_TYPE_LOGGER (soup_logger_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupLogger, soup_logger, SOUP, LOGGER, GObject)

/**
 * SoupLogger:level:
 *
 * How much is printed, where no filter decides.
 */

/**
 * SoupLogger:max-body-size:
 *
 * How many bytes of a body are printed, or -1 for all. They are held in memory until then.
 */

/**
 * SoupLoggerFilter:
 * @logger: a logger
 * @msg: a message
 * @user_data: the data given with the filter
 *
 * Chooses how much of a request or a response is printed.
 *
 * Returns: the level
 */
typedef SoupLoggerLogLevel (*SoupLoggerFilter) (SoupLogger *logger, SoupMessage *msg, gpointer user_data);

/**
 * SoupLoggerPrinter:
 * @logger: a logger
 * @level: the level that the line belongs to
 * @direction: `>` in a request, `<` in a response, and a space for the empty line after either
 * @data: the line, in UTF-8 and without its end
 * @user_data: the data given with the printer
 *
 * Prints one line.
 */
typedef void (*SoupLoggerPrinter) (SoupLogger *logger, SoupLoggerLogLevel level, char direction, const char *data, gpointer user_data);

/**
 * soup_logger_new:
 * @level: how much to print
 *
 * Creates a logger that prints to standard output.
 *
 * Returns: (transfer full): the logger
 */
SOUP_AVAILABLE_IN_ALL
SoupLogger *soup_logger_new (SoupLoggerLogLevel level);

/**
 * soup_logger_set_request_filter:
 * @logger: a logger
 * @request_filter: the filter
 * @filter_data: data for it
 * @destroy: frees the data
 *
 * Has a function choose the level for each request.
 */
SOUP_AVAILABLE_IN_ALL
void soup_logger_set_request_filter (SoupLogger *logger,
                                     SoupLoggerFilter request_filter,
                                     gpointer filter_data,
                                     GDestroyNotify destroy);

/**
 * soup_logger_set_response_filter:
 * @logger: a logger
 * @response_filter: the filter
 * @filter_data: data for it
 * @destroy: frees the data
 *
 * Has a function choose the level for each response, once its headers are there.
 */
SOUP_AVAILABLE_IN_ALL
void soup_logger_set_response_filter (SoupLogger *logger,
                                      SoupLoggerFilter response_filter,
                                      gpointer filter_data,
                                      GDestroyNotify destroy);

/**
 * soup_logger_set_printer:
 * @logger: a logger
 * @printer: the printer
 * @printer_data: data for it
 * @destroy: frees the data
 *
 * Sends the lines to a function instead of standard output.
 */
SOUP_AVAILABLE_IN_ALL
void soup_logger_set_printer (SoupLogger *logger,
                              SoupLoggerPrinter printer,
                              gpointer printer_data,
                              GDestroyNotify destroy);

/**
 * soup_logger_set_max_body_size:
 * @logger: a logger
 * @max_body_size: a number of bytes, or -1
 *
 * Sets [property@Logger:max-body-size].
 */
SOUP_AVAILABLE_IN_ALL
void soup_logger_set_max_body_size (SoupLogger *logger, int max_body_size);

/**
 * soup_logger_get_max_body_size:
 * @logger: a logger
 *
 * Gets [property@Logger:max-body-size].
 *
 * Returns: a number of bytes, or -1
 */
SOUP_AVAILABLE_IN_ALL
int soup_logger_get_max_body_size (SoupLogger *logger);

G_END_DECLS
