# For a small or shared machine: one worker, and the whole run within 1 GB.
run:
  workers: 1
  memory_limit: 1GB # warm states beyond it go to disk
