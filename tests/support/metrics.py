from prometheus_client.parser import text_string_to_metric_families


def scraped(http):
    """By name and the values of the labels."""
    families = text_string_to_metric_families(http.get("/metrics").raise_for_status().text)
    return {
        (s.name, *(s.labels[name] for name in sorted(s.labels))): s.value for family in families for s in family.samples
    }
