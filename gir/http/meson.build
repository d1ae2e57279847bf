headers += files()
shims += files()
