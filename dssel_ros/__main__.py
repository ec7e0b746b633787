from dssel_ros.entry import dssel

dssel()
