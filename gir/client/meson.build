headers += files(
  'soup-message-metrics.h',
  'soup-message.h',
  'soup-retry-policy.h',
  'soup-session-feature.h',
  'soup-session.h',
)
shims += files('soup-session.c')
