from hypothesis import strategies as st

any_text = st.text(st.characters(exclude_categories=()), max_size=20)

any_json = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | any_text,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(any_text, inner, max_size=3),
    max_leaves=6,
)
