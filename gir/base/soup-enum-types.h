/* The GTypes of the enumerations. Each is declared beside its enumeration. */

#pragma once

#include "soup-cache.h"
#include "soup-cookie-jar.h"
#include "soup-cookie.h"
#include "soup-date-utils.h"
#include "soup-headers.h"
#include "soup-logger.h"
#include "soup-message-body.h"
#include "soup-message-headers.h"
#include "soup-message.h"
#include "soup-server.h"
#include "soup-session.h"
#include "soup-status.h"
#include "soup-tld.h"
#include "soup-types.h"
#include "soup-uri-utils.h"
#include "soup-websocket.h"
