"""Names that several parts share. The module needs no ROS, so that `dssel policy` can read it."""

OPERATOR_NODE, ROBOT_NODE = "dssel_watch", "dssel_link"
# All operators and all robots of a domain share these two.
FROM_OPERATORS, TO_OPERATORS = "/dssel/operator", "/dssel/answers"
# These lie under each robot's home. A task has its own, or its parts would go to every robot.
INFORMATION_SET = "dssel/information_set"
TASK_PARTS, TASK_ASKS = "dssel/retask", "dssel/retask_answer"

KEEP_OUT_MASK, KEEP_OUT_INFO = "dssel/keep_out_mask", "dssel/keep_out_info"


def enclave_of(robot: str) -> str:
    return f"/dssel/robots/{robot}"
