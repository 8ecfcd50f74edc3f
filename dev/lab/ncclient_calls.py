"""Makes NETCONF calls with ncclient. Reads {"port", "calls"} as JSON, and prints one result for each call.

A call is [session, method, arguments]. Each session name is a connection of its own.
"""
import json
import sys

from ncclient import manager
from ncclient.operations import RPCError
from ncclient.xml_ import to_ele

request = json.load(sys.stdin)
sessions = {}
results = []
for name, method, arguments in request["calls"]:
    if name not in sessions:
        sessions[name] = manager.connect(
            host="127.0.0.1", port=request["port"], username="admin", password="admin",
            hostkey_verify=False, allow_agent=False, look_for_keys=False, timeout=60,
        )
    if "filter" in arguments:
        arguments["filter"] = ("subtree", arguments["filter"])
    if "rpc_command" in arguments:
        arguments["rpc_command"] = to_ele(arguments["rpc_command"])
    try:
        reply = getattr(sessions[name], method)(**arguments)
        if method == "take_notification":
            results.append({"xml": reply.notification_xml})
        else:
            results.append({"xml": getattr(reply, "data_xml", None) if method != "get_schema" else reply.data})
    except RPCError as error:
        results.append({"tag": error.tag, "type": error.type, "info": error.info})
for session in sessions.values():
    if session.connected:
        try:
            session.close_session()
        except Exception:  # It was closed or killed by one of the calls.
            pass
json.dump(results, sys.stdout)
