import sdpframe
from sdpframe import families
from sdpframe.reporting import write_report

result = sdpframe.solve(families.maxcut(families.random_graph(30, 90)))
result.plot().savefig("course.png")
write_report(result, "cut.html", title="A random graph")
