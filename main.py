# islbench main.py: start the bench and serve SCPI. Ctrl-C leaves `bench` at the REPL.
import islbench

bench = islbench.start()
islbench.serve()
