/* The variadic constructors of the auth domains, which Rust cannot define. */

#include "soup-auth-domain-basic.h"
#include "soup-auth-domain-digest.h"

SoupAuthDomain *
soup_auth_domain_basic_new (const char *optname1, ...)
{
  va_list properties;
  GObject *domain;

  va_start (properties, optname1);
  domain = g_object_new_valist (SOUP_TYPE_AUTH_DOMAIN_BASIC, optname1, properties);
  va_end (properties);
  return SOUP_AUTH_DOMAIN (domain);
}

SoupAuthDomain *
soup_auth_domain_digest_new (const char *optname1, ...)
{
  va_list properties;
  GObject *domain;

  va_start (properties, optname1);
  domain = g_object_new_valist (SOUP_TYPE_AUTH_DOMAIN_DIGEST, optname1, properties);
  va_end (properties);
  return SOUP_AUTH_DOMAIN (domain);
}
